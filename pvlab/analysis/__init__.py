"""Arrays in, results out. Nothing here knows of files, instruments or windows."""

from pvlab.analysis.data import Finding
from pvlab.analysis.extraction import KeyPoints, extract_many
from pvlab.analysis.results import BudgetLine, Coefficient, CurveResult, DeviceResult, Diagnosis, Fit, Results

__all__ = [
    "BudgetLine",
    "Coefficient",
    "CurveResult",
    "DeviceResult",
    "Diagnosis",
    "Finding",
    "Fit",
    "KeyPoints",
    "Results",
    "extract_many",
]
