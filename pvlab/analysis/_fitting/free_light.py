"""Light that varies from point to point, as it does outdoors: how to know it, and what to fit beside temperature."""

from collections.abc import Callable, Sequence

import numpy as np

from pvlab._model import Floats
from pvlab.analysis._fitting.grouping import LEAST_SPAN_K, FitPoint, count_temperatures

FEWEST_POINTS = 5  # for temperature and light to be fitted together
_FULL_BAND = 12  # a band with fewer points joins its neighbour
_BAND_RATIO = 1.6  # within this factor, Voc and efficiency are nearly straight in ln G
_ROUND_LEVELS, _REACH = (1000.0, 800.0, 600.0, 400.0, 200.0, 100.0), 1.05  # W/m², and how far past the data one may lie
_DIMMEST = 0.05  # of the brightest light. At dawn and dusk the sensors and the cell see different skies
_FOR_PRODUCT = 8  # points
_FOR_SQUARE = ((15, 0.3), (8, 0.6))  # so many points, over so wide a span of ln G
_ROUGH = 0.02  # a lamp's flicker and a meter's noise stay below this
_EACH_WAY = 0.15  # of the steps: light jumps up and down, and a bend does not
_STEEPEST_PER_K = 0.008  # no cell's current rises so fast, even under a thermal emitter
_COLDEST_C = -40.0  # below this, cells do odd things, and nobody measures outdoors


def shows_in(steps: Sequence[FitPoint], quantity: str) -> bool:
    """Whether a current or a power jumps about, or rises, as no temperature can make it."""
    points = [(step.temperature_c, value) for step in steps if (value := step.value(quantity))]
    points.sort(key=lambda point: point[0])
    if len(points) < FEWEST_POINTS or any(step.junction for step in steps) or points[0][0] < _COLDEST_C:
        return False
    t, z = np.transpose(points)
    if count_temperatures(t) < 2:
        return False
    half, z = len(t) // 2, np.log(z)
    left = z - _slope(t, z) * t
    is_rough = min(np.median(np.abs(np.diff(left))), 2 * np.median(np.abs(left - np.median(left)))) > _ROUGH
    is_rough &= min(np.mean(np.diff(z) > _ROUGH / 2), np.mean(np.diff(z) < -_ROUGH / 2)) >= _EACH_WAY
    # In both halves: some cells lose their current in the cold.
    is_steep = min(_slope(t[: half + 1], z[: half + 1]), _slope(t[half:], z[half:])) > _STEEPEST_PER_K
    return bool(is_rough or (is_steep and np.ptp(z) > 5 * _ROUGH))


def _slope(t: Floats, z: Floats) -> float:
    """By medians, so that one bad reading is not taken for the light. `t` rises."""
    half = len(t) // 2
    apart_k = max(np.median(t[-half:]) - np.median(t[:half]), np.ptp(t) / 4, LEAST_SPAN_K)
    return float((np.median(z[-half:]) - np.median(z[:half])) / apart_k)


def bands(steps: Sequence[FitPoint], light: Callable[[FitPoint], float]) -> list[list[FitPoint]]:
    """From the brightest down, without twilight. A few points that are far dimmer than the rest stay by themselves."""
    ordered = sorted(steps, key=light, reverse=True)
    found: list[list[FitPoint]] = [[]]
    top = light(ordered[len(ordered) // 50])  # not the brief peak at a cloud's edge
    for step in [step for step in ordered if light(step) >= _DIMMEST * top]:
        is_full = len(found[-1]) >= _FULL_BAND or (
            len(found[-1]) >= FEWEST_POINTS and light(step) * _BAND_RATIO**3 < top
        )
        if is_full and light(step) * _BAND_RATIO < top:
            found.append([])
            top = light(step)
        found[-1].append(step)
    if len(found) > 1 and len(found[-1]) < _FULL_BAND:
        rest, floor = found.pop(), light(found[-1][-1]) / _BAND_RATIO
        found[-1] += [step for step in rest if light(step) > floor]
        found += filter(None, [[step for step in rest if light(step) <= floor]])
    return found


def round_level(band: Sequence[FitPoint]) -> float | None:
    """One sun if the band reaches it, or else the level of a standard matrix that is nearest to its middle."""
    readings = [step.irradiance_w_m2 or 0.0 for step in band]
    within = [level for level in _ROUND_LEVELS if min(readings) / _REACH <= level <= max(readings) * _REACH]
    if len(band) < FEWEST_POINTS or not within:
        return None
    middle = np.median(readings)
    return within[0] if within[0] == _ROUND_LEVELS[0] else min(within, key=lambda level: abs(np.log(level / middle)))


def light_columns(x: Floats, light: Floats) -> Floats:
    """What is fitted beside the line. `light` is ln(G / level), so all of it vanishes at the level."""
    columns = [light] if len(x) >= FEWEST_POINTS - 1 else []
    columns += [light * x] if len(x) >= _FOR_PRODUCT else []
    columns += [light**2] if any(len(x) >= points and np.ptp(light) > span for points, span in _FOR_SQUARE) else []
    return np.reshape(columns, (-1, len(x))).T
