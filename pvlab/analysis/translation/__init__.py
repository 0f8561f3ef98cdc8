"""Translate values and curves to another temperature and irradiance."""

from pvlab.analysis.translation._equations import TranslationParameters, equivalent_cell_temperature, translate_value
from pvlab.analysis.translation._parameters import find_parameters
from pvlab.analysis.translation._result import TranslatedCurve, Translation
from pvlab.analysis.translation._translate import translate

__all__ = [
    "TranslatedCurve",
    "Translation",
    "TranslationParameters",
    "equivalent_cell_temperature",
    "find_parameters",
    "translate",
    "translate_value",
]
