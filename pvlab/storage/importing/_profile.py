"""The choices that settle how a lab's files are read. Saved, they are an import profile."""

import codecs
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from pvlab._advice import Option
from pvlab.config._toml_files import load_toml, save_toml, validate
from pvlab.config.fields import Table
from pvlab.errors import InputError
from pvlab.storage.importing._formats.delimited import SEPARATORS
from pvlab.storage.importing._words.names import KINDS
from pvlab.storage.importing._words.units import Unit, parse_unit
from pvlab.storage.importing._words.vocabulary import ROLES

_EXAMPLES = {
    "voltage": "V or mV",
    "current": "A, mA, uA, A/cm2, mA/cm2 or A/m2",
    "temperature": "C, K or F",
    "irradiance": "W/m2, mW/cm2 or suns",
}
_ROLE_SPELLINGS = {role.replace("_", ""): role for role in (*ROLES, "ignore")} | {"pmax": "p_mp"}


class ImportProfile(Table):
    """Whatever is left out is found from each file."""

    format_version: Literal[1] = 1
    voltage_unit: str | None = None
    current_unit: str | None = None
    temperature_unit: str | None = None
    irradiance_unit: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)  # role to column names or numbers from 1, with commas between
    temperature_from: Literal["column", "header", "name"] | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None

    def unit_of(self, quantity: str) -> Unit | None:
        spelled = getattr(self, f"{quantity}_unit", None)
        return parse_unit(spelled) if spelled else None

    @field_validator("voltage_unit", "current_unit", "temperature_unit", "irradiance_unit")
    @classmethod
    def _known_unit(cls, spelled: str | None, info: ValidationInfo) -> str | None:
        quantity = str(info.field_name).removesuffix("_unit")
        if spelled is not None and not ((unit := parse_unit(spelled)) and unit.kind in KINDS[quantity]):
            raise ValueError(f"{spelled!r} is not a unit of {quantity}. Give {_EXAMPLES[quantity]}")
        return spelled

    @field_validator("columns", mode="before")
    @classmethod
    def _known_roles(cls, columns: Any) -> Any:
        if not isinstance(columns, dict):
            return columns
        chosen = {}
        for role, names in columns.items():
            known = _ROLE_SPELLINGS.get(str(role).lower().replace("_", "").replace("-", ""))
            if known is None:
                raise ValueError(f"{role!r} is not a role of a column. The roles are {', '.join(ROLES)} and ignore")
            chosen[known] = ",".join(map(str, names)) if isinstance(names, list | tuple) else str(names)
        return chosen

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            codecs.lookup(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is not a known encoding. Give one such as utf-8 or cp1252") from None
        return encoding

    @field_validator("separator")
    @classmethod
    def _one_sign(cls, separator: str | None) -> str | None:
        if separator is None:
            return None
        sign = SEPARATORS.get(separator.lower(), separator.replace("\\t", "\t"))
        if len(sign) != 1 or sign in '"\r\n':
            raise ValueError(f"give one sign, or one of {', '.join(SEPARATORS)}")
        return sign


def make_profile(profile: ImportProfile | str | Path | None = None, **choices: Any) -> ImportProfile:
    """A saved profile, or none, with the choices that are not None laid over it."""
    base = load_profile(profile) if isinstance(profile, str | Path) else profile or ImportProfile()
    given = {key: value for key, value in choices.items() if value is not None}
    if not given:
        return base
    given["columns"] = base.columns | dict(given.get("columns", {}))
    return validate(base.model_dump() | given, ImportProfile, source="Reading options")


def load_profile(path: str | Path) -> ImportProfile:
    """Read and check an import profile.

    Parameters
    ----------
    path
        A TOML file.
    """
    if not Path(path).is_file():
        raise InputError(f"There is no import profile {path}. Check the path; ", Option("save_profile"), " writes one.")
    return load_toml(Path(path), ImportProfile)


def save_profile(path: str | Path, profile: ImportProfile, *, overwrite: bool = False) -> None:
    """Write an import profile.

    Parameters
    ----------
    path
        A TOML file.
    profile
        The choices to keep.
    overwrite
        Replace a file that exists.
    """
    if Path(path).exists() and not overwrite:
        raise InputError(f"{path} exists already. Give another name, or delete it first.")
    save_toml(Path(path), profile)
