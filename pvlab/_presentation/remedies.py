"""Remedies under the names that the window gives them. The command line's names are their own strings."""

from pvlab._advice import Command, Option, Remedy, Setting, Verbatim, worded
from pvlab.config import BenchFile, CalibrationPlan, Recipe
from pvlab.config._lab import Certificate
from pvlab.config._toml_files import field_at

# Any other option's field bears the option's own name.
_FIELDS = {
    "t_min": "Fit from",
    "t_max": "Fit up to",
    "irradiance_min": "Light from",
    "irradiance_max": "Light up to",
    "decimal": "Decimal sign",
    "alpha": "α of Isc",
    "beta": "β of Voc",
    "kappa": "κ",
    "bench": "Open bench file",
    "column": "Other columns",
}
_BUTTONS = {"resume": "Resume", "analyze": "Review", "check": "Check bench and cell", "calibrate": "Calibrate"}


def for_window(message: str) -> str:
    return worded(message, _name_in_window)


def _name_in_window(remedy: Remedy) -> str:
    match remedy:
        case Verbatim():
            return remedy.plain
        case Option(name="column", role="voltage" | "current" | "temperature" as role):
            return f"“{role.capitalize()} column”"
        case Option(name="debug") | Command() if remedy.name not in _BUTTONS:
            return f"{remedy} on the command line"
        case Option():
            return f"“{_FIELDS.get(remedy.name, remedy.name.replace('_', ' ').capitalize())}”"
        case Setting():
            table = remedy.key.partition(".")[0]
            file = next(
                (kind for kind in (Recipe, CalibrationPlan, Certificate) if table in kind.model_fields), BenchFile
            )
            return f"“{field_at(file, remedy.key).title}”"
    return f"“{_BUTTONS[remedy.name]}”"
