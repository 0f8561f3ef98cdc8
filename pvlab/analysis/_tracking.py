"""A run's traces of the maximum-power point, as a stabilised power at its own junction temperature."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pvlab._model import Curve
from pvlab._model.measured import StablePower
from pvlab._model.quantities import PERCENT_PER_MIN
from pvlab._model.records import SweepRecord, TrackPart
from pvlab.analysis._stability import stability
from pvlab.config import BenchFile, Recipe

# Of the absorbed light, this share leaves as electricity if the area is not known; and its standard uncertainty.
_USUAL_SHARE, _USUAL_SHARE_DOUBT = 0.2, 0.07
_MOST_SHARE = 0.6  # more means that the area is wrong
_COOLING_DOUBT = 0.15  # of the cooling: the absorptance is assumed, and heat spreads beyond a masked cell
_SETTLING_SHARE = 0.3  # of the time tracked. A drift that is still there is taken to go on for about so long


def with_stable_power(
    curves: Sequence[Curve],
    sweeps: Sequence[SweepRecord],
    parts: Sequence[TrackPart],
    recipe: Recipe,
    bench: BenchFile,
    first_monitor: Mapping[float, float],
) -> list[Curve]:
    """Each lit curve, with the power that was tracked at its step. `curves` are those of `sweeps`."""
    result = list(curves)
    for last in (part for part in parts if part.is_last):
        places = [n for n, sweep in enumerate(sweeps) if sweep.step == last.step and sweep.part != "dark"]
        trace = [part for part in parts if part.began_s == last.began_s]
        first_signal = first_monitor.get(last.irradiance_w_m2)
        stable = _stable_power(trace, curves[places[-1]], recipe, bench, first_signal) if places else None
        for n in places:
            result[n] = replace(curves[n], stable=stable)
    return result


def _stable_power(
    trace: Sequence[TrackPart], curve: Curve, recipe: Recipe, bench: BenchFile, first_monitor: float | None
) -> StablePower | None:
    time_s, voltage, current, plate_c, is_held = (
        np.concatenate([getattr(part, name) for part in trace])
        for name in ("time", "voltage", "current", "plate_temperature", "is_held")
    )
    power_w, flicker = -voltage * current, curve.flicker or 0.0
    if first_monitor and (signals := [part.monitor for part in trace if part.monitor is not None]):
        power_w, flicker = power_w * first_monitor / np.concatenate(signals), 0.0
    found, junction = stability(time_s[is_held], power_w[is_held], flicker), curve.junction
    if found is None or junction is None or curve.temperature_c is None:
        return None
    # The junction stands above the plate by the light's heat, less what leaves as electricity.
    rise_k, area_cm2 = junction.self_heating_k or 0.0, recipe.sample.area_cm2
    absorbed_w = bench.room.absorptance * trace[0].irradiance_w_m2 * 1e-4 * (area_cm2 or 0.0)
    is_known = found.power_w < _MOST_SHARE * absorbed_w
    cooling_k = rise_k * (found.power_w / absorbed_w if is_known else _USUAL_SHARE)
    plate_moved_k = float(plate_c[time_s >= time_s[-1] - found.seconds].mean()) - junction.plate_c
    left_out_k = 0.0 if junction.is_from_voc or junction.adds_heating else rise_k  # by the plate method
    return StablePower(
        power_w=found.power_w,
        temperature_c=curve.temperature_c + left_out_k + plate_moved_k - cooling_k,
        cooling_k=cooling_k,
        cooling_uncertainty_k=_COOLING_DOUBT * cooling_k if is_known else _USUAL_SHARE_DOUBT * rise_k,
        is_steady=found.is_steady(recipe.tracking.steady_percent_per_min / PERCENT_PER_MIN),
        drift_per_s=found.drift_per_s,
        drift_noise_per_s=found.noise_per_s,
        unsettled=found.seen_drift_per_s * _SETTLING_SHARE * float(time_s[-1]),
        averaged_s=found.seconds,
        ended_s=trace[0].began_s + float(time_s[-1]),
        time_s=time_s,
        voltage=voltage,
        trace_w=power_w,
    )
