"""Commented TOML files for `pvlab init`, made from the settings' own descriptions."""

import textwrap
from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

import tomlkit
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from pvlab.config._toml_files import allowed_range, meanings_of, table_of


def commented_toml(model: type[BaseModel], heading: str, examples: Mapping[str, Any]) -> str:
    """Every setting with its meaning. `examples` gives values, by key, for settings that have no default."""
    lines = [*_comment(heading), "format_version = 1", *_settings(model, "", examples)]
    for name, field in model.model_fields.items():
        table = table_of(field)
        if table is not None and field.title:
            block = [f"[{name}]", *_settings(table, f"{name}.", examples)]
            if field.default is None and f"{name}.driver" not in examples:
                block = [f"# {field.title}: optional. To use one, remove the # from the lines below.", *_off(block)]
            lines += ["", *block]
    return "\n".join(lines) + "\n"


def describe(field: FieldInfo) -> str:
    """A setting's meaning, unit and allowed values."""
    extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    kinds = [kind for kind in (field.annotation, *get_args(field.annotation)) if get_origin(kind) is Literal]
    allowed = "one of " + ", ".join(get_args(kinds[0])) if kinds else allowed_range(field)
    unit = f" [{extra['unit']}]" if extra.get("unit") else ""
    meanings = "".join(f" {value}: {meaning}" for value, meaning in meanings_of(field).items())
    return f"{field.title}{unit}. {field.description}" + (f" Must be {allowed}." if allowed else "") + meanings


def _settings(model: type[BaseModel], prefix: str, examples: Mapping[str, Any]) -> list[str]:
    lines = []
    for name, field in model.model_fields.items():
        if field.title and table_of(field) is None:
            value = examples.get(prefix + name, "" if field.is_required() else field.default)
            line = (
                f"# {name} ="
                if value is None
                else f"{name} = {{}}"
                if value == {}
                else tomlkit.dumps({name: value}).strip()
            )
            lines += [*_comment(describe(field)), line]
    return lines


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text, 108)]


def _off(lines: list[str]) -> list[str]:
    return [f"# {line}" for line in lines]
