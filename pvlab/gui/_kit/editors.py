"""The editor that suits a setting's type. A type without its own editor is typed as in a TOML file."""

import json
import tomllib
from collections.abc import Callable
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Protocol, Union, get_args, get_origin

from pydantic.fields import FieldInfo
from PySide6.QtCore import SignalInstance
from PySide6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from pvlab._model.names import INSTRUMENT_NAMES, METHOD_NAMES, TECHNOLOGY_NAMES
from pvlab.gui._kit.numbers import number_text, parse_number, parse_numbers, parse_whole_number
from pvlab.gui._kit.widgets import Choice

_LONG_TEXT = 1000


class Editor(Protocol):
    @property
    def widget(self) -> QWidget: ...
    @property
    def changed(self) -> SignalInstance: ...
    def get(self) -> Any:
        """Raises ValueError, in plain words, if the text cannot be read."""

    def set(self, value: Any) -> None: ...


class TypedEditor:
    def __init__(self, parse: Callable[[str], Any], write: Callable[[Any], str], *, optional: bool) -> None:
        self.widget = QLineEdit()
        self.widget.setMaxLength(1_000_000)
        self.changed = self.widget.textChanged
        self._parse, self._write, self._optional = parse, write, optional

    def get(self) -> Any:
        text = self.widget.text().strip()
        return None if self._optional and not text else self._parse(text)

    def set(self, value: Any) -> None:
        self.widget.setText("" if value is None else self._write(value))
        self.widget.setCursorPosition(0)


class ParagraphEditor:
    def __init__(self) -> None:
        self.widget = QPlainTextEdit()
        self.widget.setTabChangesFocus(True)
        self.widget.setFixedHeight(64)
        self.changed = self.widget.textChanged

    def get(self) -> str:
        return self.widget.toPlainText()

    def set(self, value: Any) -> None:
        self.widget.setPlainText(value or "")


class SwitchEditor:
    def __init__(self) -> None:
        self.widget = QCheckBox()
        self.changed = self.widget.toggled

    def get(self) -> bool:
        return self.widget.isChecked()

    def set(self, value: Any) -> None:
        self.widget.setChecked(bool(value))


class ChoiceEditor:
    def __init__(self, values: list[Any]) -> None:
        self.widget, self._values = Choice(), values
        names = max((TECHNOLOGY_NAMES, METHOD_NAMES, INSTRUMENT_NAMES), key=lambda known: len(known.keys() & values))
        self.widget.offer("not set" if value is None else names.get(value, str(value)) for value in values)
        self.changed = self.widget.currentIndexChanged

    def get(self) -> Any:
        return self._values[self.widget.currentIndex()]

    def set(self, value: Any) -> None:
        self.widget.setCurrentIndex(self._values.index(value) if value in self._values else 0)


def make_editor(field: FieldInfo) -> Editor:
    kind, optional = _bare(field.annotation)
    origin = get_origin(kind)
    if origin is Literal:
        return ChoiceEditor([None] * optional + list(get_args(kind)))
    if kind is bool:
        return ChoiceEditor([None, True, False]) if optional else SwitchEditor()
    if kind is str and any((getattr(bound, "max_length", 0) or 0) > _LONG_TEXT for bound in field.metadata):
        return ParagraphEditor()
    parse, write, example = _conversions(kind)
    editor = TypedEditor(parse, write, optional=optional)
    editor.widget.setPlaceholderText(example)
    return editor


def _conversions(kind: Any) -> tuple[Callable[[str], Any], Callable[[Any], str], str]:
    """How to read and write a type, and an example where its spelling is not obvious."""
    if kind is str:
        return str, str, ""
    if kind is date:
        return str, str, "year-month-day"
    if kind in (int, float):
        return parse_whole_number if kind is int else parse_number, number_text, ""
    if get_origin(kind) is dict:
        return lambda text: _parse_toml(f"{{{text}}}"), lambda value: _toml(value)[1:-1], 'name = "value", …'
    if get_origin(kind) in (tuple, list):
        item, _ = _bare(get_args(kind)[0])
        if item in (int, float):
            return parse_numbers, _list_text, ""
        if item is str:
            return _parse_texts, lambda texts: _toml(texts)[1:-1], '"first", "second", …'
        if get_origin(item) in (tuple, list):
            return _parse_groups, lambda groups: "; ".join(map(_list_text, groups)), "such as 15, 200; 75, 100"
    return _parse_toml, _toml, ""


def _bare(kind: Any) -> tuple[Any, bool]:
    """A type without its annotations and None, and whether None was allowed."""
    if get_origin(kind) is Annotated:
        return _bare(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        others = [member for member in get_args(kind) if member is not NoneType]
        return _bare(others[0])[0] if len(others) == 1 else kind, NoneType in get_args(kind)
    return kind, False


def _list_text(values: Any) -> str:
    return ", ".join(map(number_text, values))


def _parse_groups(text: str) -> list[list[float]]:
    return [parse_numbers(group) for group in text.split(";") if group.strip()]


def _parse_texts(text: str) -> Any:
    try:
        return _parse_toml(f"[{text}]")
    except ValueError:
        raise ValueError('Put each in quotes, with commas between: "first", "second".') from None


def _parse_toml(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        raise ValueError('Write name = 1.5 or name = "text", with commas between entries.') from None


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = [key if key.isascii() and key.isidentifier() else json.dumps(key) for key in value]
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)
