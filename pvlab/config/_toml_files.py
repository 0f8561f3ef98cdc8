"""Read and write TOML settings, with errors that name the file, the key and what is allowed."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, get_args

import tomlkit
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from tomlkit.exceptions import TOMLKitError

from pvlab._advice import Advice, Command, joined
from pvlab._system.drafts import replace_text
from pvlab.errors import InputError

Model = TypeVar("Model", bound=BaseModel)
LARGEST_FILE_BYTES = 1_000_000
_BOUND_WORDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def load_toml(path: Path, model: type[Model]) -> Model:
    """Read `path` as `model`."""
    text = _read_text(path)
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_syntax_hint(text, str(error))}") from error
    return validate(data, model, source=str(path))


def validate(data: Mapping[str, Any], model: type[Model], *, source: str) -> Model:
    """Check `data` against `model`, reporting every wrong key at once."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = [Advice(f"{key}: " if key else "", text) for key, text in explain(error, model).items()]
        raise InputError(f"{source}: ", joined("\n  ", problems)) from error


def with_changes(settings: Model, changes: Mapping[str, Any], *, source: str) -> Model:
    """A checked copy of `settings` with new values for keys such as "sweep.points"."""
    data = settings.model_dump()
    for key, value in changes.items():
        table, name = key.split(".")
        data[table][name] = value
    return validate(data, type(settings), source=source)


def with_path_from(file: Path, settings: Model, key: str) -> Model:
    """A path in a settings file counts from that file's folder, wherever pvlab is started."""
    table, name = key.split(".")
    if not (given := getattr(getattr(settings, table), name)):
        return settings
    return with_changes(settings, {key: str(file.absolute().parent / given)}, source=str(file))


def explain(error: ValidationError, model: type[BaseModel], *, in_form: bool = False) -> dict[str, str]:
    """Map each wrong key, such as "sweep.points", to what is wrong with it. A form shows the value itself."""
    problems: dict[str, str] = {}
    for item in error.errors():
        names = [part for part in item["loc"] if isinstance(part, str)]
        table = _table_at(model, names[:-1])
        text = _describe(item, table, names[-1] if names else "", model, in_form)
        if len(item["loc"]) > 2 and isinstance(place := item["loc"][1], int) and isinstance(item["loc"][2], str):
            text = Advice(f"(in table {place + 1}) ", text)
        problems.setdefault(".".join(names), text)
    return problems


def to_toml(settings: BaseModel) -> str:
    return tomlkit.dumps(settings.model_dump(mode="json", exclude_none=True))


def save_toml(path: Path, settings: BaseModel, *, comments_from: Path | None = None) -> None:
    """Write `settings`, keeping the comments and layout of the file that they came from, or of the one replaced."""
    text, values = to_toml(settings), settings.model_dump(mode="json", exclude_none=True)
    with suppress(ValueError, TOMLKitError):  # there is no earlier file, or it is not TOML
        document = tomlkit.parse(_read_text(comments_from or path))
        _update(document, values)
        text = document.as_string() if tomllib.loads(document.as_string()) == values else text
    try:
        replace_text(path, text)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose a folder that you may write to.") from error


def _update(table: MutableMapping[str, Any], values: Mapping[str, Any]) -> None:
    for key in table.keys() - values.keys():
        del table[key]
    for key, value in values.items():
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            _update(table[key], value)
        elif key not in table or table[key] != value:
            table[key] = value


def table_of(field: FieldInfo) -> type[BaseModel] | None:
    """The table that a field holds, or None for a plain setting."""
    for kind in (field.annotation, *get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
    return None


def field_at(model: type[BaseModel], key: str) -> FieldInfo:
    *tables, name = key.split(".")
    return _table_at(model, tables).model_fields[name]


def allowed_range(field: FieldInfo) -> str:
    """A field's bounds in words, such as "at least 25 and at most 2500"; empty if it has none."""
    return " and ".join(
        f"{words} {getattr(bound, name):g}"
        for name, words in _BOUND_WORDS.items()
        for bound in field.metadata
        if getattr(bound, name, None) is not None
    )


def meanings_of(field: FieldInfo) -> dict[str, str]:
    """A sentence on each value of a choice; empty if it has none."""
    extra: Any = field.json_schema_extra
    return dict(extra.get("meanings", {})) if isinstance(extra, dict) else {}


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path; ", Command("init"), " writes a new file."
        ) from error
    if len(raw) > LARGEST_FILE_BYTES:
        raise InputError(f"{path} is over 1 MB, so it is not a settings file. Give a TOML file.")
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 text. Save the file again as UTF-8.") from error
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text. Give a TOML file, saved as UTF-8.")
    return re.sub(r"\r+\n?", "\n", text)


def _syntax_hint(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1].strip(" \t")[:80] if found else ""
    if "\xa0" in line:
        return f"Replace the no-break space by an ordinary one in: {line}"
    if re.search(r"=\s*-?\d+,\d", line):
        return f"Write decimals with a point in: {line}"
    rules = 'Write key = value, with text in straight quotes ("...") and comments after #'
    return f"{rules}. The line reads: {line}" if line else f"{rules}."


def _table_at(model: type[BaseModel], names: list[str]) -> type[BaseModel]:
    for name in names:
        if name in model.model_fields:
            model = _table_within(model.model_fields[name].annotation) or model
    return model


def _table_within(kind: Any) -> type[BaseModel] | None:
    """As `table_of`, but also for a list of tables."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return kind
    return next(filter(None, map(_table_within, get_args(kind))), None)


def _all_keys(model: type[BaseModel]) -> dict[str, str]:
    keys = {name: name for name in model.model_fields}
    for name, field in model.model_fields.items():
        if table := table_of(field):
            keys |= {key: f"{key} under [{name}]" for key in table.model_fields if key not in keys}
    return keys


def _describe(item: Mapping[str, Any], table: type[BaseModel], key: str, root: type[BaseModel], in_form: bool) -> str:
    if item["type"] == "extra_forbidden":
        known = _all_keys(root) | {name: name for name in table.model_fields}
        if near := difflib.get_close_matches(key.lower(), known, n=1):
            return f"unknown key. Did you mean {known[near[0]]}?"
        return f"unknown key. The keys here are {', '.join(table.model_fields)}."
    if item["type"] == "missing":
        return "is missing. Add it."
    if key == "format_version" and not isinstance(item["input"], int):
        return f"is {item['input']!r}, but must be a whole number, without quotes."
    if key == "format_version":
        return f"is {item['input']!r}, which this pvlab does not know. Use a newer pvlab."
    if item["type"] == "value_error":
        return Advice(str(item["ctx"]["error"]), ".")
    bounds = allowed_range(table.model_fields[key]) if key in table.model_fields else ""
    if bounds and item["type"].startswith(("greater", "less")):
        return f"must be {bounds}." if in_form else f"is {item['input']!r}, but must be {bounds}."
    if item["type"].startswith("date_"):
        return "must be a date, written year-month-day: 2026-03-31."
    if in_form and item["type"].endswith("too_short") and not item["input"]:
        return "Fill this in."
    rule = re.sub(r"^\w+ should", "must", item["msg"]).replace("valid tuple", "list in [ ]")
    seen = "" if in_form else f"is {str(item['input'])[:60]!r}, but "
    return f"{seen}{rule.replace(' after validation', '')}."
