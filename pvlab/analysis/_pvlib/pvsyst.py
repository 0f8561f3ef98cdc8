"""The PVsyst model of a grid, from pvlib's fitter."""

import warnings
from collections.abc import Mapping
from functools import partial

import numpy as np

from pvlab.analysis._pvlib.misfit import Measured, Model, of_diode, rms

_KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp")
_NEAR_25_K = 3.0  # the fitter takes the ideality from these points


def model_of(arguments: Mapping[str, float]) -> Model:
    from pvlib.pvsystem import calcparams_pvsyst

    return of_diode(partial(calcparams_pvsyst, **arguments))


def fit_pvsyst(measured: Measured, cells_in_series: int, gaps_ev: tuple[float, ...]) -> dict[str, float] | None:
    """With the gap that fits best. None unless the grid has all key points, some near 25 °C, and the fit is sound."""
    from pvlib.ivtools.sdm import fit_pvsyst_iec61853_sandia_2025

    grid = measured.grid
    if grid is None or not set(_KEY_POINTS) <= grid.values.keys() & measured.value.keys():
        return None
    found = []
    for gap_ev in gaps_ev if np.abs(grid.temperature_c - 25).min() <= _NEAR_25_K else ():
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")  # what matters shows in the misfit
                fitted = fit_pvsyst_iec61853_sandia_2025(
                    *(grid.irradiance_w_m2, grid.temperature_c, *(grid.values[name] for name in _KEY_POINTS)),
                    *(cells_in_series, gap_ev, measured.slope["i_sc"], measured.slope["v_mp"] / measured.value["v_mp"]),
                    temperature_tolerance=_NEAR_25_K,
                )
                arguments = {name: float(value) for name, value in fitted.items()} | {
                    "cells_in_series": cells_in_series
                }
                misses = rms(measured.power_misses(model_of(arguments)))
        except (ValueError, IndexError, RuntimeError):
            continue
        if np.isfinite([misses, *arguments.values()]).all():
            found.append((misses, arguments))
    return min(found, key=lambda pair: pair[0])[1] if found else None
