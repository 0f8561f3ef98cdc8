"""What the bench file says about a PyMeasure temperature controller."""

import re
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from pvlab.config.fields import Table, option

_NAME = r"[A-Za-z]\w*(\.[A-Za-z]\w*)*"
NAME_KEYS = ("temperature", "set_point", "output", "on_method", "off_method", "lowest_limit", "highest_limit")


class PyMeasureOptions(Table):
    instrument: str = option(..., "Class", "Such as pymeasure.instruments.lakeshore:LakeShore3xx.")
    temperature: str = option("temperature", "Reading", "The property that reads the plate, such as input_A.kelvin.")
    set_point: str = option("temperature_setpoint", "Set point", "Its property, such as output_1.setpoint.")
    unit: Literal["celsius", "kelvin"] = option("celsius", "Unit", "Of the reading, the set point and the limits.")
    output: str | None = option(None, "Output", "The property that switches it, such as source_enabled.")
    on_value: str = option("true", "Value for on", "Of that property.")
    off_value: str = option("false", "Value for off", "Of that property.")
    on_method: str | None = option(None, "Method for on", "In place of a property, such as run.")
    off_method: str | None = option(None, "Method for off", "Such as stop.")
    idle_c: float | None = option(
        None, "Idle temperature", "For a controller with no switch: where it rests.", unit="°C", ge=-100, le=60
    )
    lowest_limit: str | None = option(None, "Lower limit", "Its property, if it has one.")
    highest_limit: str | None = option(None, "Upper limit", "Its property, if it has one.")
    resolution_k: float = option(0.01, "Resolution", "Of the set point.", unit="K", ge=0.001, le=1)
    first_commands: tuple[str, ...] = option((), "First commands", 'Sent on connecting, such as [":UNIT:TEMP CEL"].')
    arguments: dict[str, Any] = Field({}, title="Arguments", description="For the class, such as address = 2.")

    @model_validator(mode="before")
    @classmethod
    def _values_as_text(cls, options: Any) -> Any:
        """A value may be a word, a number, or true or false."""
        if not isinstance(options, dict):
            return options
        values = {key: options[key] for key in ("on_value", "off_value") if key in options}
        return options | {key: str(v).lower() if isinstance(v, bool) else str(v) for key, v in values.items()}

    @model_validator(mode="after")
    def _names_are_names(self) -> Self:
        if not re.fullmatch(rf"{_NAME}:\w+", self.instrument):
            raise ValueError("instrument must read module:Class, such as pymeasure.instruments.keithley:Keithley2510")
        for key in NAME_KEYS:
            if (name := getattr(self, key)) is not None and not re.fullmatch(_NAME, name):
                raise ValueError(f"{key} must be a name, such as temperature or input_A.kelvin")
        return self

    @model_validator(mode="after")
    def _can_be_switched_off(self) -> Self:
        ways = (self.output is not None, bool(self.on_method and self.off_method), self.idle_c is not None)
        if sum(ways) != 1:
            raise ValueError("give one way to switch it off: output, or on_method and off_method, or idle_c")
        if self.lowest_limit and not self.highest_limit:
            raise ValueError("lowest_limit needs highest_limit too")
        if not all(command.isascii() and command.isprintable() for command in self.first_commands):
            raise ValueError("first_commands must be plain ASCII text")
        return self
