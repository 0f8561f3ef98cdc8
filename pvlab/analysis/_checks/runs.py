"""Warnings that only the way a run was measured can give."""

from collections.abc import Sequence

from pvlab._advice import Advice, Setting
from pvlab._model import Finding, counted
from pvlab._model.records import Dropped, Record, Skip, SweepRecord, of_kind
from pvlab.analysis._thermal.monitor import short_circuit_current
from pvlab.config import Recipe

_PROPORTIONAL_WITHIN = 0.1  # a cell is linear to a few percent; a wrong filter is further off


def run_warnings(recipe: Recipe, records: Sequence[Record]) -> list[Finding]:
    """`records` are those of one cell."""
    sweeps, skips = of_kind(records, SweepRecord), of_kind(records, Skip)
    when = f"after {counted(len(sweeps), 'sweep')}" if sweeps else "before its first sweep"
    findings = [
        Finding("cell_dropped", f"This cell was dropped {when}. {one.reason}") for one in of_kind(records, Dropped)
    ]
    findings += _irradiance_warnings(sweeps)
    if sweeps and not recipe.sweep.four_wire:
        seen = (
            "The sweeps were two-wire. The leads' resistance lowers FF and Pmp and steepens their coefficients, "
            "and the intervals do not allow for it. Connect sense leads, and switch "
        )
        findings.append(Finding("two_wire", Advice(seen, Setting("sweep.four_wire"), " on.")))
    if reasons := dict.fromkeys(f"{skip.set_point_c:g} °C ({skip.reason})" for skip in skips):
        seen = f"Not measured: {'; '.join(reasons)}."
        findings.append(Finding("steps_skipped", f"{seen} Check that the other temperatures span enough."))
    return findings


def _irradiance_warnings(sweeps: Sequence[SweepRecord]) -> list[Finding]:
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
