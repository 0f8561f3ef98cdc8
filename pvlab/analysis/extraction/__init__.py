"""Isc, Voc and the maximum-power point of many I-V curves at once, with a flag in place of a wrong number."""

from pvlab.analysis.extraction.batch import FLAGS, KeyPoints, extract_many

__all__ = ["FLAGS", "KeyPoints", "extract_many"]
