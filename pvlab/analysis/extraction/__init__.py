"""Isc, Voc and the maximum-power point of many I-V curves at once, with a flag in place of a wrong number."""

from pvlab._model.quantities import SHAPE_FLAGS as FLAGS
from pvlab.analysis.extraction._batch import KeyPoints, extract_many

__all__ = ["FLAGS", "KeyPoints", "extract_many"]
