"""Warnings that only the way a run was measured can give."""

from collections.abc import Sequence

import numpy as np

from pvlab.analysis.data import Finding
from pvlab.config.recipe import Recipe
from pvlab.storage.runs.records import Skip, Sweep

_PROPORTIONAL_WITHIN = 0.1


def short_circuit_current(sweep: Sweep) -> float:
    """Roughly, in the SMU's sign [A]."""
    return float(np.median(sweep.current[np.argsort(np.abs(sweep.voltage))[:5]]))


def run_warnings(recipe: Recipe, sweeps: Sequence[Sweep], skips: Sequence[Skip]) -> list[Finding]:
    findings = _irradiance_warnings(sweeps)
    if sweeps and not recipe.sweep.four_wire:
        findings.append(
            Finding(
                "two_wire",
                "The sweeps were two-wire. The leads' resistance lowers FF and Pmp and steepens their coefficients, "
                "and the intervals do not allow for it. Connect sense leads, and switch sweep.four_wire on.",
            )
        )
    if reasons := dict.fromkeys(f"{skip.set_point_c:g} °C ({skip.reason})" for skip in skips):
        findings.append(
            Finding("steps_skipped", f"Not measured: {'; '.join(reasons)}. Check that the rest spans enough.")
        )
    return findings


def _irradiance_warnings(sweeps: Sequence[Sweep]) -> list[Finding]:
    """At one temperature Isc follows the light, so it shows a level that was not what the recipe says."""
    by_temperature: dict[float, dict[float, float]] = {}
    for sweep in sweeps:
        if sweep.irradiance_w_m2 and not sweep.in_compliance.any():
            level = sweep.irradiance_w_m2
            by_temperature.setdefault(sweep.set_point_c, {})[level] = short_circuit_current(sweep) / level
    shares = {}
    for per_irradiance in by_temperature.values():
        brightest = per_irradiance[max(per_irradiance)]
        for level, value in per_irradiance.items():
            if brightest and abs(value / brightest - 1) > _PROPORTIONAL_WITHIN:
                shares[level] = value / brightest
    if not shares:
        return []
    seen = ", ".join(f"{share - 1:+.0%} at {level:g} W/m²" for level, share in shares.items())
    remedy = "Check the filters or the lamp's calibration; the irradiance can be corrected in a review."
    return [Finding("irradiance_mismatch", f"Isc is not in proportion to the stated irradiance: {seen}. {remedy}")]
