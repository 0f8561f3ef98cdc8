"""`extract_many` against pvlib's ASTM E1036 routine, on noisy single-diode curves whose key points are known."""

import time

import numpy as np
from pvlib import pvsystem
from pvlib.ivtools.utils import astm_e1036

from benchmarks.line import Line
from pvlab.analysis import extract_many
from pvlab.analysis.data import Floats
from pvlab.analysis.results import LABELS

POINTS = 101
NOISE = 0.001  # of Isc, on each reading


def noisy_curves(count: int, noise: float = NOISE) -> tuple[Floats, Floats, dict[str, Floats]]:
    """Silicon cells of 4 cm², swept from -20 mV to between 1 and 6 % past Voc."""
    random = np.random.default_rng(1036)
    cells = (
        0.14 * random.uniform(0.8, 1.2, count),  # photocurrent
        1e-11 * 10 ** random.uniform(-1, 1, count),  # saturation current
        random.uniform(0.03, 0.3, count),  # series resistance
        random.uniform(200, 3000, count),  # shunt resistance
        0.025693 * random.uniform(1.0, 1.2, count),  # n·kT/q
    )
    truth = {name: np.asarray(values) for name, values in pvsystem.singlediode(*cells).items()}
    voltage = np.linspace(-0.02, truth["v_oc"] * random.uniform(1.01, 1.06, count), POINTS, axis=1)
    current = pvsystem.i_from_v(voltage, *(parameter[:, None] for parameter in cells))
    return voltage, current + noise * truth["i_sc"][:, None] * random.normal(size=voltage.shape), truth


def measure(quick: bool) -> list[Line]:
    count = 1000 if quick else 10_000
    voltage, current, truth = noisy_curves(count)
    start = time.process_time()
    ours = extract_many(voltage, current)
    middle = time.process_time()
    theirs = [astm_e1036(v, i) for v, i in zip(voltage, current, strict=True)]
    ours_s, theirs_s = middle - start, time.process_time() - middle

    what = f"extract_many on {count:,} curves, times faster than astm_e1036"
    lines = [Line(what, f"{ours_s:.2f} s", f"{theirs_s:.1f} s", theirs_s / ours_s, at_least=50)]
    for name in ("i_sc", "v_oc", "p_mp", "v_mp"):
        baseline = np.array([found[name.replace("_", "")] for found in theirs])
        ours_ppm, theirs_ppm = (
            1e6 * float(np.sqrt(np.mean((values / truth[name] - 1) ** 2))) for values in (getattr(ours, name), baseline)
        )
        what = f"extract_many's rms error in {LABELS[name]}"
        lines.append(Line(what, f"{ours_ppm:.0f} ppm", f"{theirs_ppm:.0f} ppm", ours_ppm / theirs_ppm, at_most=0.5))
    return lines
