"""The limits within which a run keeps the SMU and the plate."""

from pvlab.config import Recipe
from pvlab.instruments import Bench

# A plate overshoots, and its controller switches off at a limit, so set points keep this far inside.
LIMIT_MARGIN_K = 1.0
_CELL_LIMIT_V, _TANDEM_LIMIT_V = 2.0, 3.0  # above the Voc of any such cell, however cold


def source_limits(recipe: Recipe, bench: Bench) -> tuple[float, float]:
    """The SMU's voltage [V] and current [A] limits. A recipe's own are never lowered, only refused."""
    limits, smu = bench.file.limits, bench.smu.limits
    usual_v = (
        _TANDEM_LIMIT_V if recipe.sample.technology == "tandem" else _CELL_LIMIT_V
    ) * recipe.sample.cells_in_series
    voltage_v = recipe.sweep.voltage_limit_v or min(usual_v, limits.max_voltage_v, smu.max_voltage_v)
    return voltage_v, recipe.sweep.current_limit_a or bench.max_current_a


def inside_margin_c(lowest_c: float, highest_c: float) -> tuple[float, float]:
    return lowest_c + LIMIT_MARGIN_K, highest_c - LIMIT_MARGIN_K


def set_point_range_c(bench: Bench) -> tuple[float, float]:
    return inside_margin_c(*bench.plate_limits_c)
