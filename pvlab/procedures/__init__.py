"""PyMeasure procedures, one for each method. pvlab's own window and command line run these same classes."""

from pvlab.procedures._free_cooling import FreeCoolingProcedure
from pvlab.procedures._peak_voc import PeakVocProcedure
from pvlab.procedures._plate import PlateProcedure
from pvlab.procedures._procedure import RunProcedure
from pvlab.procedures._pulse import PulseProcedure
from pvlab.procedures._voc_offset import VocOffsetProcedure

__all__ = [
    "PROCEDURES",
    "FreeCoolingProcedure",
    "PeakVocProcedure",
    "PlateProcedure",
    "PulseProcedure",
    "RunProcedure",
    "VocOffsetProcedure",
]

PROCEDURES: dict[str, type[RunProcedure]] = {
    kind._method: kind
    for kind in (PeakVocProcedure, PlateProcedure, PulseProcedure, FreeCoolingProcedure, VocOffsetProcedure)
}
"""Each procedure, by its method's name in a recipe."""
