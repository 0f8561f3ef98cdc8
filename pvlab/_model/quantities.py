"""The quantities that are read off a curve, and the flags that say why one is missing."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff")
QUANTITIES = ("v_oc", "i_sc", "i_mp", "v_mp", "p_mp", "ff", "efficiency")  # in the order of the results
STABLE = "p_stable"  # only where the maximum-power point was tracked
ALL_QUANTITIES = (*QUANTITIES, STABLE)
MAIN_QUANTITIES = ("v_oc", "i_sc", "ff", "p_mp")
SCALE_WITH_CURRENT = ("i_sc", "i_mp", "p_mp", STABLE)
LABELS = dict(zip(ALL_QUANTITIES, ("Voc", "Isc", "Imp", "Vmp", "Pmp", "FF", "Efficiency", "Pstable"), strict=True))
PPM = 1e6
PERCENT_PER_MIN = 6000.0  # in a relative change of one each second
# Meters send ±9.9e37 in place of a reading. The limit is far lower, so that it holds after a change of units.
OVERFLOW = 1e20

LIFELESS = ("dark", "dead", "shunted")
SHAPE_FLAGS = (  # those that a curve's own points show
    *(*LIFELESS, "voc_not_reached", "isc_not_reached", "too_few_points", "compliance"),
    *("overflow", "reversed_leads", "mixed_sweeps", "irregular"),
)
CURVE_FLAGS = (*SHAPE_FLAGS, "voc_not_matched", "coarse")


def unit_of(quantity: str, current_unit: str) -> str:
    """Empty for a fraction."""
    return {"v": "V", "i": current_unit, "p": current_unit.replace("A", "W")}.get(quantity[0], "")
