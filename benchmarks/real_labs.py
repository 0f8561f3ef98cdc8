"""Accuracy and honesty on imperfect benches: typical labs, each bad size alone, a module, and two lamps."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from datetime import date
from functools import partial
from multiprocessing import current_process, get_context
from pathlib import Path

import numpy as np

from benchmarks.labs import RATED, Score, analysed, calibration_of, measured, recipe_for, score
from benchmarks.line import Line
from pvlab._model import LABELS
from pvlab.analysis._calibration.bench_values import calibrated
from pvlab.config import CalibrationPlan, Recipe
from pvlab.simulation import SimulationSettings

FIRST_SEED = 7000  # the method was developed on lower seeds
EFFICIENCY = Path(__file__).parents[1] / "examples" / "quantum-efficiency.csv"
METHODS = ("peak-voc", "voc-offset", "plate")
MODULE = {"cover_mm": "3.2", "backing_w_m2k": "90"}
# Each bad size, its cell, and the warnings that would name its cause.
BAD: dict[str, tuple[dict[str, str], str, tuple[str, ...]]] = {
    "front loss 30": ({"front_loss_w_m2k": "30", "front_loss_rises": "true"}, "perc", ()),
    "contact 100": ({"contact_w_m2k": "100"}, "perc", ("poor_thermal_contact",)),
    "room 30 °C": ({"room_temperature_c": "30"}, "perc", ()),
    "surface 2 % short": ({"surface_shortfall": "0.02"}, "perc", ()),
    "ripple 1 %": ({"lamp_ripple": "0.01"}, "perc", ()),
    "flicker 0.6 %": ({"lamp_flicker": "0.006"}, "perc", ("lamp_drift",)),
    "warm-up 2 %": ({"lamp_settling": "0.02"}, "perc", ("lamp_drift",)),
    "arc hops 1 %": ({"arc_hop": "0.01"}, "perc", ("lamp_drift",)),
    "hum 2 mV and 300 nA on 0.1 cm²": ({"hum_mv": "2", "hum_na": "300"}, "pixel", ()),
    "bounce 40 %": ({"shutter_bounce": "0.4"}, "perc", ()),
    "hunting 0.3 K": ({"plate_hunting_k": "0.3"}, "perc", ()),
    "plate stalls at 17 °C": ({"plate_coldest_c": "17"}, "perc", ("steps_skipped",)),
    "heater alone": ({"heater_only": "true"}, "perc", ("steps_skipped",)),
    "mini-module": (MODULE, "perc", ()),
    "creep +3 mV": ({"creep_mv_per_decade": "3"}, "cigs", ("light_soaking",)),
    "creep -3 mV": ({"creep_mv_per_decade": "-3"}, "cigs", ("light_soaking",)),
    "halogen, not named": ({"spectrum": "halogen", "lamp_is_named": "false"}, "perc", ("spectrum_unknown",)),
    "capacitance": ({"carrier_lifetime_ms": "2", "capacitance_uf_cm2": "0.1"}, "hjt", ()),
}
PIXEL = {"base": "perc", "area_cm2": 0.1, "shunt_ohm_cm2": 1e5}


def _typical(seed: int, **more: str) -> SimulationSettings:
    return SimulationSettings(seed=seed, overrides={"lab": "typical", **more})


def uncalibrated(seed: int) -> Score:
    return score(analysed(measured(_typical(seed), Recipe())))


def compared(seed: int) -> dict[str, Score]:
    """Each method on one bench, with the default bench file and with each kind of calibration."""
    default, found = calibration_of(_typical(seed))
    files = {
        "uncalibrated": None,
        "front loss measured": calibrated(default, CalibrationPlan(), found.points, (), date.today()),
        "calibrated": found.bench,
    }
    runs = {method: measured(_typical(seed), recipe_for(measurement__method=method)) for method in METHODS}
    return {f"{method}, {how}": score(analysed(runs[method], file)) for method in runs for how, file in files.items()}


def eight_cells(seed: int) -> list[dict[str, Score]]:
    """Each cell of one run by voc-offset. The bench was calibrated with a cell that lay alone on it."""
    stored = measured(_typical(seed), recipe_for(8, measurement__method="voc-offset"))
    results = {
        "uncalibrated": analysed(stored),
        "calibrated": analysed(stored, calibration_of(_typical(seed))[1].bench),
    }
    return [{f"eight cells, {how}": score(one, place=n) for how, one in results.items()} for n in range(8)]


def bad_alone(name: str, seed: int) -> bool:
    overrides, cell, warnings = BAD[name]
    settings = SimulationSettings(
        "perc" if cell == "pixel" else cell, seed, None, overrides, PIXEL if cell == "pixel" else None
    )
    found = score(analysed(measured(settings, Recipe())))
    is_inside = all(map(found.holds, RATED)) and "spectrum" not in overrides  # the lamp's own truth is not AM1.5G's
    return found.status == "finished" and (is_inside or bool(set(warnings) & set(found.codes)))


def calibrated_module(seed: int) -> tuple[float, float]:
    """Its junction's error [K], calibrated with the module itself and with a wafer."""
    stored = measured(_typical(seed, **MODULE), Recipe())
    own, wafer = (calibration_of(_typical(seed, **sample))[1].bench for sample in (MODULE, {}))
    return score(analysed(stored, own)).junction_k, score(analysed(stored, wafer)).junction_k


def corrected(lamp: str, seed: int) -> Score:
    settings = SimulationSettings(seed=seed, overrides={"spectrum": lamp})
    return score(
        analysed(measured(settings, recipe_for(sample__quantum_efficiency_file=str(EFFICIENCY)))), under_am15g=True
    )


def _share(what: str, scores: Sequence[Score], test: Callable[[Score], bool], **bounds: float | None) -> Line:
    count = sum(map(test, scores))
    return Line(what, f"{count} benches", f"{len(scores)} benches", count / len(scores), **bounds)


def _typical_lines(scores: Sequence[Score], quick: bool) -> Iterator[Line]:
    yield _share("Typical lab: the run finishes", scores, lambda one: one.status == "finished", at_least=1)
    for name in RATED:
        bounds = {"at_least": 0.7, "at_most": None} if quick else {"at_least": 0.9, "at_most": 0.99}
        yield _share(
            f"Its interval holds the true {LABELS[name]} coefficient",
            scores,
            partial(Score.holds, name=name),
            **bounds,
        )
    width = float(np.median([100 * one.intervals["v_oc"] / -one.truth["v_oc"] for one in scores]))
    yield Line("Its median Voc interval", f"{width:.2f} %", "the coefficient", width, at_most=3.5)
    codes = Counter(code for one in scores for code in one.codes)
    yield _share(f"It gives any warning {dict(codes)}", scores, lambda one: bool(one.codes), at_most=0.049)


def _error_lines(benches: Sequence[dict[str, Score]]) -> Iterator[Line]:
    for how in benches[0]:
        scores = [bench[how] for bench in benches]
        errors = [[one.percent("v_oc"), one.percent("p_mp"), abs(one.errors["i_sc"]), one.junction_k] for one in scores]
        voc, pmp, isc, junction = np.percentile(errors, 95, axis=0, method="inverted_cdf")
        seen = f"Voc {voc:.2f} %, Pmp {pmp:.2f} %, Isc {isc:.0f} ppm/K, junction {junction:.2f} K"
        time_s = np.median([one.bench_time_s for one in scores])
        yield Line(f"Errors that 95 % are within: {how}", seen, f"the truth; {time_s:.0f} s", voc)
        yield _share(f"The three intervals hold: {how}", scores, lambda one: all(map(one.holds, RATED)))


def _calibrated_lines(benches: Sequence[dict[str, Score]]) -> Iterator[Line]:
    scores = [bench["peak-voc, calibrated"] for bench in benches]
    yield _share("Calibrated: Voc within 0.5 %", scores, lambda one: one.percent("v_oc") <= 0.5, at_least=0.95)
    yield _share("Calibrated: Pmp within 1 %", scores, lambda one: one.percent("p_mp") <= 1, at_least=0.95)
    yield _share(
        "Calibrated: both", scores, lambda one: one.percent("v_oc") <= 0.5 and one.percent("p_mp") <= 1, at_least=0.95
    )
    yield _share("Calibrated: junction within 0.3 K", scores, lambda one: one.junction_k <= 0.3, at_least=0.95)


def _other_lines(pool: Executor, seeds: range) -> Iterator[Line]:
    for name in BAD:
        count = sum(pool.map(bad_alone, [name] * len(seeds), seeds))
        yield Line(
            f"Inside its intervals, or warned of: {name}", f"{count} runs", f"{len(seeds)} runs", count / len(seeds), 1
        )
    own_k, wafer_k = np.max(list(pool.map(calibrated_module, seeds)), axis=0)
    yield Line("Mini-module's junction, calibrated with it", f"{own_k:.2f} K", "the truth", own_k, at_most=1)
    yield Line("Mini-module's junction, calibrated with a wafer", f"{wafer_k:.2f} K", "the truth", wafer_k, at_most=1)
    for lamp in ("xenon", "halogen"):
        scores = list(pool.map(corrected, [lamp] * len(seeds), seeds))
        isc, pmp = np.max([[abs(one.errors["i_sc"]), one.percent("p_mp")] for one in scores], axis=0)
        yield Line(f"Isc under {lamp}, corrected", f"{isc:.0f} ppm/K", "the AM1.5G truth", isc, at_most=25)
        yield Line(f"Pmp under {lamp}, corrected", f"{pmp:.2f} %", "the AM1.5G truth", pmp, at_most=1)


def keep_to_one_core() -> None:
    """A run and its simulator take turns thousands of times a second, which is twice as quick on one core."""
    if sys.platform == "linux":
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[int(current_process().name.rpartition("-")[2]) % len(cores)]})


def measure(quick: bool) -> Iterator[Line]:
    seeds = range(FIRST_SEED, FIRST_SEED + (8 if quick else 200))
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8), get_context("spawn"), keep_to_one_core) as pool:
        benches = list(pool.map(compared, seeds[: len(seeds) // 2]))
        others = pool.map(uncalibrated, seeds[len(benches) :])
        yield from _typical_lines([*(bench["peak-voc, uncalibrated"] for bench in benches), *others], quick)
        yield from _error_lines(benches)
        yield from _calibrated_lines(benches)
        yield from _error_lines([cell for run in pool.map(eight_cells, seeds[: len(seeds) // 8]) for cell in run])
        yield from _other_lines(pool, seeds[: 1 if quick else 4])
