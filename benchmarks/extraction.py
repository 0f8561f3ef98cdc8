"""`extract_many` against pvlib's ASTM E1036 routine, on noisy two-diode curves whose key points are known.

pvlab's first choice of fit is a single diode, so these are not its own model. The baseline gets, for each key point,
whichever of its settings did best on other curves of the same kind.
"""

import itertools
import time
from typing import Any

import numpy as np
from pvlib.ivtools.utils import astm_e1036

from benchmarks.line import Line
from pvlab._model import LABELS, Floats
from pvlab.analysis import extract_many

POINTS = 101
NOISE = 0.001  # of Isc, on each reading
NAMES = ("i_sc", "v_oc", "p_mp", "v_mp")
THERMAL_V = 0.025693
SETTINGS = [
    {
        "imax_limits": (low, 1.15),
        "vmax_limits": (low, 1.15),
        "mp_fit_order": order,
        "voc_points": voc,
        "isc_points": isc,
    }
    for (low, order), (voc, isc) in zip(
        itertools.product((0.75, 0.85, 0.9), (4, 5, 6)), itertools.cycle(((2, 20), (3, 40), (4, 55)))
    )
]


def noisy_curves(count: int, seed: int) -> tuple[Floats, Floats, dict[str, Floats]]:
    """Silicon cells of 4 cm², swept from -20 mV to between 1 and 6 % past Voc."""
    random, junction_v = np.random.default_rng(seed), np.linspace(-0.1, 0.8, 90_001)
    first, second = np.expm1(junction_v / THERMAL_V), np.expm1(junction_v / (2 * THERMAL_V))
    voltages, currents, truths = [], [], []
    for _ in range(count):
        first_a, second_a = 10 ** random.uniform(-12.5, -11.5), 10 ** random.uniform(-8, -7)
        current = 0.14 * random.uniform(0.8, 1.2) - first_a * first - second_a * second
        current -= junction_v / random.uniform(200, 3000)
        voltage = junction_v - current * random.uniform(0.03, 0.3)
        i_sc, v_oc = np.interp(0, voltage, current), np.interp(0, -current, voltage)
        best = np.argmax(voltage * current)
        truths.append((i_sc, v_oc, voltage[best] * current[best], voltage[best]))
        voltages.append(np.linspace(-0.02, v_oc * random.uniform(1.01, 1.06), POINTS))
        currents.append(np.interp(voltages[-1], voltage, current) + NOISE * i_sc * random.normal(size=POINTS))
    return np.array(voltages), np.array(currents), dict(zip(NAMES, np.transpose(truths), strict=True))


def _rms_ppm(values: Floats, truth: Floats) -> float:
    return 1e6 * float(np.sqrt(np.mean((values / truth - 1) ** 2)))


def baseline_ppm(curves: tuple[Floats, Floats, dict[str, Floats]], settings: dict[str, Any]) -> dict[str, float]:
    voltage, current, truth = curves
    found = [astm_e1036(v, i, **settings) for v, i in zip(voltage, current, strict=True)]
    if settings:  # the routine takes Isc from a single reading near 0 V, where a user would fit a line
        for one, v, i in zip(found, voltage, current, strict=True):
            one["isc"] = np.polyfit(v[: settings["isc_points"]], i[: settings["isc_points"]], 1)[1]
    return {name: _rms_ppm(np.array([one[name.replace("_", "")] for one in found]), truth[name]) for name in NAMES}


def measure(quick: bool) -> list[Line]:
    count = 1000 if quick else 10_000
    curves, for_tuning = noisy_curves(count, seed=1036), noisy_curves(count // 20, seed=1)
    start = time.process_time()
    ours = extract_many(*curves[:2])
    middle = time.process_time()
    by_default = baseline_ppm(curves, {})
    ours_s, theirs_s = middle - start, time.process_time() - middle

    what = f"extract_many on {count:,} curves, times faster than astm_e1036"
    lines = [Line(what, f"{ours_s:.2f} s", f"{theirs_s:.1f} s", theirs_s / ours_s, at_least=50)]
    trials = [baseline_ppm(for_tuning, settings) for settings in SETTINGS]
    best = {name: int(np.argmin([trial[name] for trial in trials])) for name in NAMES}
    tuned = {choice: baseline_ppm(curves, SETTINGS[choice]) for choice in set(best.values())}
    for name in NAMES:
        ours_ppm, theirs_ppm = _rms_ppm(getattr(ours, name), curves[2][name]), tuned[best[name]][name]
        what, baseline = f"extract_many's rms error in {LABELS[name]}", f"{theirs_ppm:.0f} ppm tuned"
        baseline += f", {by_default[name]:.0f} by default"
        lines.append(Line(what, f"{ours_ppm:.0f} ppm", baseline, ours_ppm / theirs_ppm, at_most=0.5))
    return lines
