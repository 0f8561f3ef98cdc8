"""What recipe and bench tables share: strict keys, and fields that describe themselves.

The window's forms and the commented files of `pvlab init` are both made from these descriptions.
"""

from collections.abc import Collection, Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

__all__ = ["Table", "option"]


class Table(BaseModel):
    """A TOML table. An unknown key is an error, because it is usually a mistyped one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name or ""].annotation is not bool:
            raise ValueError(f"is {str(value).lower()}, but must be a number or text")
        return value

    @model_validator(mode="before")
    @classmethod
    def _in_any_letter_case(cls, given: Any) -> Any:
        """Keys, and values that are chosen from a list. A sample's name keeps its capitals."""
        if not isinstance(given, dict):
            return given
        table = {}
        for written, value in given.items():
            key = _spelled(written, cls.model_fields)
            key = written if key != written and (key in given or key in table) else key  # the second is refused
            field = cls.model_fields.get(key)
            table[key] = _spelled(value, _choices(field.annotation)) if field else value
        return table


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _spelled(written: Any, known: Collection[str]) -> Any:
    if isinstance(written, list):
        return [_spelled(one, known) for one in written]
    if not isinstance(written, str) or written in known:
        return written
    return next((name for name in known if name.lower() == written.lower()), written)


def option(
    default: Any,
    title: str,
    description: str,
    *,
    unit: str = "",
    basic: bool = False,
    meanings: Mapping[str, str] | None = None,
    **limits: Any,
) -> Any:
    """Declare a setting of a `Table`.

    Parameters
    ----------
    default
        Its value if the file gives none. `...` makes it required.
    title, description, unit
        What forms and commented files show.
    basic
        Show it at first sight, not under "advanced".
    meanings
        For a choice: a sentence on each value. A form shows the one that is chosen.
    **limits
        pydantic's, such as `ge` and `le`.
    """
    extra: dict[str, Any] = {"unit": unit, "basic": basic} | ({"meanings": dict(meanings)} if meanings else {})
    return Field(default, title=title, description=description, json_schema_extra=extra, **limits)
