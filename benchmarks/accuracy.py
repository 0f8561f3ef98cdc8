"""Errors of the default run against the simulator's truth: the largest over several seeds."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.labs import analysed, measured, recipe_for, score
from benchmarks.line import Line
from pvlab.config import Recipe
from pvlab.running import RunRequest, run
from pvlab.simulation import SimulationSettings

# Each bench's changes, and the errors allowed on it.
BENCHES: dict[str, tuple[dict[str, str], dict[str, float]]] = {
    "default bench": ({}, {"v_oc": 0.5, "p_mp": 1.0, "i_sc": 25, "junction": 0.05}),
    "poor contact": ({"contact_w_m2k": "300"}, {"v_oc": 1.5, "p_mp": 2.0}),
    "poor contact, 200 ms shutter": ({"contact_w_m2k": "300", "shutter_open_s": "0.2"}, {"junction": 0.1}),
    "3.2 mm glass": ({"glass_mm": "3.2"}, {}),
}
FIRST_SEED = 9200  # the method was developed on lower seeds
UNITS = {"v_oc": "%", "p_mp": "%", "i_sc": "ppm/K", "junction": "K"}


def errors(overrides: dict[str, str], seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        request = RunRequest(
            Recipe(), Path(folder) / "run.h5", simulation=SimulationSettings(seed=seed, overrides=overrides)
        )
        return errors_of(run(request).to_json())


def errors_of(output: dict[str, Any]) -> dict[str, float]:
    curves = zip(output["devices"][0]["curves"], output["simulation"]["curves"], strict=True)
    lit = [truth for curve, truth in curves if "dark" not in curve["flags"]]
    truth, fitted = output["simulation"]["true_ppm_per_k"], output["devices"][0]["fits"][0]["coefficients"]
    off = {name: abs(fitted[name]["relative_ppm_per_k"] - truth[name]) for name in ("v_oc", "p_mp", "i_sc")}
    return {
        "v_oc": 100 * off["v_oc"] / abs(truth["v_oc"]),
        "p_mp": 100 * off["p_mp"] / abs(truth["p_mp"]),
        "i_sc": off["i_sc"],
        "junction": max(abs(c["sweep_junction_c"] - c["dark_junction_c"]) for c in lit),
    }


def measure(quick: bool) -> list[Line]:
    lines = []
    for bench, (overrides, allowed) in BENCHES.items():
        runs = [errors(overrides, seed) for seed in range(FIRST_SEED, FIRST_SEED + (1 if quick else 10))]
        for name, unit in UNITS.items():
            worst = max(one[name] for one in runs)
            lines.append(
                Line(f"Error of {name}, {bench}", f"{worst:.2g} {unit}", "the truth", worst, at_most=allowed.get(name))
            )
    return [*lines, *_by_method(range(FIRST_SEED, FIRST_SEED + (1 if quick else 10)))]


def _by_method(seeds: range) -> Iterator[Line]:
    """Here the junction's error is that of the temperature stated, which includes the room's correction."""
    for what, recipe, own_seeds in (
        ("peak-Voc", recipe_for(), seeds),
        ("voc-offset", recipe_for(measurement__method="voc-offset"), seeds),
        ("eight cells by voc-offset", recipe_for(8, measurement__method="voc-offset"), seeds[:3]),
    ):
        runs = [analysed(measured(SimulationSettings(seed=seed), recipe)) for seed in own_seeds]
        scores = [score(one, place=n) for one in runs for n in range(len(one.devices))]
        errors = [[one.percent("v_oc"), one.percent("p_mp"), abs(one.errors["i_sc"]), one.junction_k] for one in scores]
        voc, pmp, isc, junction = np.max(errors, axis=0)
        seen = f"Voc {voc:.2f} %, Pmp {pmp:.2f} %, Isc {isc:.0f} ppm/K, stated temperature {junction:.2f} K"
        allowed = BENCHES["default bench"][1]
        share = max(voc / allowed["v_oc"], pmp / allowed["p_mp"], isc / allowed["i_sc"])
        yield Line(f"Errors of {what}, default bench", seen, "those allowed", share, at_most=1)
