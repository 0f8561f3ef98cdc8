"""Arrays in, results out. Nothing here knows of files, instruments or windows."""

from pvlab._model import BudgetLine, Coefficient, CurveResult, Diagnosis, Finding, Fit
from pvlab.analysis._results import DeviceResult, Results
from pvlab.analysis.extraction import KeyPoints, extract_many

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
