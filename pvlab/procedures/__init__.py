"""PyMeasure procedures, one for each method. pvlab's own window and command line run these same classes."""

from pvlab.procedures._free_cooling import FreeCoolingProcedure
from pvlab.procedures._peak_voc import PeakVocProcedure
from pvlab.procedures._plate import PlateProcedure
from pvlab.procedures._procedure import RunProcedure
from pvlab.procedures._pulse import PulseProcedure

__all__ = ["PROCEDURES", "FreeCoolingProcedure", "PeakVocProcedure", "PlateProcedure", "PulseProcedure", "RunProcedure"]

PROCEDURES: dict[str, type[RunProcedure]] = {
    kind._method: kind for kind in (PeakVocProcedure, PlateProcedure, PulseProcedure, FreeCoolingProcedure)
}
"""Each procedure, by its method's name in a recipe."""
