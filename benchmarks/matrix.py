"""Real grids with one irradiance or one temperature left out: pvlab's prediction beside that of pvlib's ADR model.

The data are not part of the project. PVLAB_PUBLIC_DATA names their folder.
"""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from pvlib import pvarray

import pvlab
from benchmarks.line import Line
from pvlab.analysis import Results
from pvlab.analysis.data import Dataset
from pvlab.analysis.evaluate import evaluate
from pvlab.analysis.matrix import power_at

_TECHNOLOGIES = {"aS": "asi", "Cd": "cdte", "CI": "cigs", "HI": "hjt"}
_CFV_CELLS = (96, 60, 60, 60, 60, 60, 60, 60, 72)  # in series, as their Voc shows


@cache
def real_modules(data: Path) -> dict[str, list[Results]]:
    cfv = pvlab.analyze(data / "tables" / "cfv2019_matrix_and_tempco.xlsx").devices
    mpert = sorted((data / "tables" / "mpert").glob("*.txt"))
    return {
        "CFV": [
            evaluate(Dataset((replace(one.device, cells_in_series=n),))) for one, n in zip(cfv, _CFV_CELLS, strict=True)
        ],
        "mPERT": [pvlab.analyze(path, technology=_TECHNOLOGIES.get(path.name[:2], "perc")) for path in mpert],
    }


def left_out(modules: list[Results], axis: str) -> np.ndarray:
    """At each left-out point: ADR's relative error, pvlab's, and whether its interval held. Outer levels stay in."""
    found = []
    for module in modules:
        device = module.devices[0].device
        # CFV's second table, of measured temperatures at one sun, is no part of its grid.
        grid = [replace(row, excluded_reason=None) for row in device.curves if (row.temperature_c or 0.0).is_integer()]
        for level in sorted({getattr(row, axis) for row in grid})[1:-1]:
            kept = tuple(
                replace(row, stated={"p_mp": row.stated["p_mp"]}) for row in grid if getattr(row, axis) != level
            )
            (rest,) = evaluate(Dataset((replace(device, curves=kept),))).devices
            t, g, power = np.transpose([(row.temperature_c, row.irradiance_w_m2, row.p_mp) for row in rest.curves])
            adr = pvarray.fit_pvefficiency_adr(g, t, power / g / (scale := (power / g).max()))
            for row in module.devices[0].curves:
                if getattr(row, axis) == level and (t_c := row.temperature_c or 0.0).is_integer() and row.p_mp:
                    ours = power_at(rest, t_c, light := row.irradiance_w_m2 or 0.0)
                    theirs = scale * light * pvarray.pvefficiency_adr(light, t_c, **adr)
                    held = abs(ours.p_mp - row.p_mp) <= ours.expanded_uncertainty
                    found.append((theirs / row.p_mp - 1, ours.p_mp / row.p_mp - 1, held))
    return np.transpose(found)


def measure(quick: bool) -> list[Line]:
    data = Path(os.environ.get("PVLAB_PUBLIC_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not data.is_dir():
        print("matrix: skipped, because PVLAB_PUBLIC_DATA names no folder")
        return []
    lines = []
    for source, modules in real_modules(data).items():
        for axis, what in (("irradiance_w_m2", "an irradiance"), ("temperature_c", "a temperature")):
            *errors, held = left_out(modules[:2] if quick else modules, axis)
            by_adr, ours = np.sqrt(np.mean(np.square(errors), axis=1))
            measured = f"{ours:.3%} rms; {held.sum():.0f} of {len(held)} intervals held"
            lines.append(Line(f"{source}, {what} left out", measured, f"{by_adr:.3%}, ADR", ours / by_adr, at_most=1))
    return lines
