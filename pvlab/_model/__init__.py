"""One copy of each type and constant that several packages share. The most used ones are gathered here."""

from pvlab._model.failure import SAFE_STATES, Doubt, Failure, NotSafe, hot_plate_warning
from pvlab._model.fitted import OUTSIDE_WINDOW, BudgetLine, Coefficient, CurveResult, Diagnosis, Fit, Omission
from pvlab._model.measured import BenchUncertainty, Curve, Dataset, Device, Finding, JunctionEstimate, Status, Transient
from pvlab._model.quantities import KEY_POINTS, LABELS, OVERFLOW, PPM, QUANTITIES, SCALE_WITH_CURRENT, Floats, unit_of
from pvlab._model.words import counted, in_percent, listed, printable
