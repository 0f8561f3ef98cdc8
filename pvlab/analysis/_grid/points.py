"""The conditions that a device was measured at, each once."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import KEY_POINTS, SCALE_WITH_CURRENT, CurveResult, Floats, Omission
from pvlab.analysis._fitting.grouping import count_temperatures, means_by, set_points

_FEWEST = 6  # ADR has five parameters
_LEAST_SPAN_K, _LEAST_LIGHT_RATIO = 5.0, 1.2
_SAME_LIGHT = 0.03  # in ln G
_MOST = 200  # the work grows with the cube of this; more are pooled with their neighbours
_MARGIN_K, _MARGIN_LIGHT = 2.0, 1.03  # a grid's corner was set to 75 °C, and read 74.6 °C


@dataclass(frozen=True, eq=False)
class GridPoints:
    temperature_c: Floats
    irradiance_w_m2: Floats
    values: Mapping[str, Floats]  # Pmp, and the other key points that every curve has
    current_unit: str

    @property
    def suns(self) -> Floats:
        return self.irradiance_w_m2 / 1000

    @property
    def extent(self) -> str:
        t, g = self.temperature_c, self.irradiance_w_m2
        return f"{t.min():.0f} to {t.max():.0f} °C and {g.min():.0f} to {g.max():.0f} W/m²"

    def covers(self, temperature_c: Floats | float, irradiance_w_m2: Floats | float) -> np.ndarray:
        t, g = self.temperature_c, self.irradiance_w_m2
        is_warm_enough = np.asarray(temperature_c >= t.min() - _MARGIN_K) & (temperature_c <= t.max() + _MARGIN_K)
        return (
            is_warm_enough & (irradiance_w_m2 >= g.min() / _MARGIN_LIGHT) & (irradiance_w_m2 <= g.max() * _MARGIN_LIGHT)
        )


def grid_points(results: Sequence[CurveResult]) -> GridPoints | None:
    """None unless both temperature and irradiance were varied, and not only in step with each other."""
    used = [
        r
        for r in results
        if r.omission in (None, Omission.ALONE) and "p_mp" in r.values and (r.irradiance_w_m2 or 0) > 0
    ]
    if len(used) < _FEWEST:
        return None
    unit = Counter(result.current_unit for result in used).most_common(1)[0][0]
    used = [result for result in used if result.current_unit == unit]
    t, g = np.transpose([(result.temperature_c or 0.0, result.irradiance_w_m2 or 0.0) for result in used])
    if g.max() < _LEAST_LIGHT_RATIO * g.min() or count_temperatures(t) < 2:
        return None
    light = np.log(g)
    if np.ptp(t - np.polyval(np.polyfit(light, t, 1), light)) < _LEAST_SPAN_K:
        return None
    for coarser in 2.0 ** np.arange(30):
        places = np.column_stack([set_points(t / coarser), np.round((light - np.log(1000)) / (_SAME_LIGHT * coarser))])
        distinct, groups = np.unique(places, axis=0, return_inverse=True)
        if len(distinct) <= _MOST:
            break
    if len(distinct) < _FEWEST:
        return None
    groups = groups.ravel()
    pooled_g = means_by(groups, g)
    values = {}
    for name in (name for name in KEY_POINTS if all(name in result.values for result in used)):
        each = np.array([result.values[name] for result in used])
        values[name] = means_by(groups, each * pooled_g[groups] / g if name in SCALE_WITH_CURRENT else each)
    return GridPoints(means_by(groups, t), pooled_g, values, unit)
