"""The junction's temperature at each sweep of a run, from the plate, Voc and the room.

Even in the dark the room pulls the cell from the plate by the fraction f = hf / (h + hf). The plate
must be cooled by `offset` = A·G/h to undo the light's heat, so f = hf·offset / (A·G + hf·offset).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvlab._model import Finding, JunctionEstimate
from pvlab._model.records import HeatingTest, SweepRecord
from pvlab.config.bench import BenchFile
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2

# Stands in for the offset where none was measured, and is then its own uncertainty.
_ASSUMED_OFFSET_K_PER_SUN = 3.0
# More heating at one sun than on the worst usual contact, 300 W/(m²K). Glass insulates, so it is allowed more.
_POOR_CONTACT_K_PER_SUN = {"wafer": 2.75, "glass": 5.0}
_WAFERS = ("perc", "hjt", "gaas", "tpv")
_PLATE_NOISE_K = 0.01
_JUMP_SHARE, _JUMP_K, _JUMP_SIGMAS = 0.25, 0.15, 4.0  # an offset that differs by all three had another contact
_LEAST_SPAN_K = 2.0  # to measure a Voc slope
_TEMPERATURES_FOR_BEND, _SPAN_FOR_BEND_K, _MOST_BEND = 5, 30.0, 0.25  # to measure how it changes; more is a fault
_SPAN_FOR_RISE_K = 5.0  # to read the whole of the light's heat off that slope
_TARGET_BIAS_K = 0.02  # what the fit of a transient may leave
_SLOPE_DOUBT = 0.03  # reading a temperature off Voc trusts the slope, and that Voc is linear, to about this
_HEATING_SCATTER = 0.1  # of the self-heating, from step to step
_MISSED_CREEP_SHARE = 0.5  # of the heating may have been creep, if creep showed only later


@dataclass(frozen=True)
class _Offset:
    """The plate's cooling that undoes one sun [K]."""

    per_sun: float
    is_measured: bool
    doubt_per_sun: float | None = None  # for a cell whose Voc creeps


def estimate_junctions(
    sweeps: Sequence[SweepRecord],
    heating: HeatingTest | None,
    benches: Sequence[BenchFile],
    *,
    room_correction: bool = True,
) -> list[tuple[float, JunctionEstimate]]:
    """Each sweep's junction temperature [°C], and how it came about. `benches` holds each sweep's bench."""
    slopes = _local_slopes(sweeps, _voc_slopes(sweeps))
    own = [_offset_k(sweep, slope) for sweep, slope in zip(sweeps, slopes, strict=True)]
    typical = _typical_offset_per_sun(sweeps, own)
    if typical is None:
        usual = _from_heating_test(heating, sweeps, slopes)
    else:
        usual = _Offset(typical, True, _MISSED_CREEP_SHARE * typical if any(s.voc_drifts for s in sweeps) else None)
    estimates = []
    for sweep, slope, offset_k, bench in zip(sweeps, slopes, own, benches, strict=True):
        offset = usual
        # The run's typical value has less noise, unless the contact has changed.
        if offset_k is not None and _differs(offset_k, usual.per_sun, sweep):
            offset = replace(usual, per_sun=max(0.0, offset_k / _suns(sweep)))
        estimates.append(_estimate(sweep, slope, offset, bench, room_correction))
    return estimates


def _from_heating_test(heating: HeatingTest | None, sweeps: Sequence[SweepRecord], slopes: Sequence[float]) -> _Offset:
    if heating is None or not any(sweep.irradiance_w_m2 for sweep in sweeps):
        return _Offset(0.0, heating is not None and not heating.voc_drifts)
    nearest = int(np.argmin([abs(sweep.irradiance_w_m2 - heating.irradiance_w_m2) for sweep in sweeps]))
    per_volt = STANDARD_IRRADIANCE_W_M2 / heating.irradiance_w_m2 / -slopes[nearest]
    per_sun, doubt_v = max(0.0, heating.voc_drop_v * per_volt), heating.voc_drop_uncertainty_v
    if doubt_v is None or not (heating.voc_drifts or any(sweep.voc_drifts for sweep in sweeps)):
        return _Offset(per_sun, not heating.voc_drifts)
    return _Offset(per_sun, True, doubt_v * per_volt if heating.voc_drifts else _MISSED_CREEP_SHARE * per_sun)


def thermal_warnings(
    sweeps: Sequence[SweepRecord], estimates: Sequence[JunctionEstimate], technology: str | None
) -> list[Finding]:
    """What the self-heating says about the mounting, and whether Voc shows the temperature."""
    findings = []
    if any(sweep.voc_drifts for sweep in sweeps):
        seen = "Voc kept changing under light at a steady temperature, so it does not show the temperature."
        effect = "The plate was not steered by it. Junction temperatures come from the plate's sensor"
        if doubts_k := [estimate.method_shift_k for estimate in estimates if estimate.adds_heating]:
            effect += f" and the heating that was measured, and may be {2 * max(doubts_k):.1f} K off"
        remedy = "Light-soak the sample first, or use the pulse method."
        findings.append(Finding("light_soaking", f"{seen} {effect}. {remedy}"))
    uncooled = [sweep for sweep in sweeps if _is_uncooled(sweep)]
    if uncooled and np.ptp([sweep.set_point_c for sweep in uncooled]) < _SPAN_FOR_RISE_K:
        seen = f"Voc-offset takes Voc's slope from the run's temperatures, which span under {_SPAN_FOR_RISE_K:g} K."
        effect = "So the junction's rise above the plate may be off by half."
        findings.append(Finding("rise_uncertain", f"{seen} {effect} Widen the range, or use the peak-Voc method."))
    heated = [  # creep is no reason to blame the mounting
        (sweep, max(0.0, estimate.self_heating_k - 2 * estimate.method_shift_k * sweep.voc_drifts))
        for sweep, estimate in zip(sweeps, estimates, strict=True)
        if estimate.self_heating_k is not None
    ]
    if not heated:
        if not findings and any(sweep.irradiance_w_m2 for sweep in sweeps):
            seen = "This bench cannot switch the light, so the thermal contact was not measured. There is no room"
            effect = f"correction. The intervals assume {_ASSUMED_OFFSET_K_PER_SUN:g} K of self-heating at one sun."
            risk = "A loose sample can make every coefficient 10 % too small. Check the contact, or add a shutter."
            findings.append(Finding("self_heating_unknown", f"{seen} {effect} {risk}"))
        return findings
    per_sun = [rise_k / _suns(sweep) for sweep, rise_k in heated]
    low, high = min(per_sun), max(per_sun)
    usual = float(np.median(per_sun))
    remedy = "Check the vacuum, and that sample and plate are flat and clean."
    if jumps := [sweep for sweep, rise_k in heated if _differs(rise_k, usual, sweep)]:
        where = ", ".join(dict.fromkeys(f"{sweep.set_point_c:g}" for sweep in jumps))
        seen = f"Self-heating jumped between steps, from {low:.1f} to {high:.1f} K at one sun (see {where} °C)."
        findings.append(Finding("poor_thermal_contact", f"{seen} {remedy}"))
    elif high > _POOR_CONTACT_K_PER_SUN["wafer" if technology in _WAFERS else "glass"]:
        seen = f"One sun heats the junction {high:.1f} K above the plate; a well-held wafer rises about 1 K."
        remedy += " If the sample is an encapsulated module, its own layers do this."
        findings.append(Finding("poor_thermal_contact", f"{seen} {remedy}"))
    return findings


def _suns(sweep: SweepRecord) -> float:
    return sweep.irradiance_w_m2 / STANDARD_IRRADIANCE_W_M2


def _differs(offset_k: float, typical_per_sun: float, sweep: SweepRecord) -> bool:
    expected_k = typical_per_sun * _suns(sweep)
    noise_k = (sweep.target_uncertainty_v or 0.0) / abs(sweep.voc_slope_v_per_k)
    return abs(offset_k - expected_k) > _JUMP_SHARE * expected_k + _JUMP_K + _JUMP_SIGMAS * noise_k


def _thermometer(sweep: SweepRecord) -> tuple[float, float] | None:
    """A plate temperature, and the Voc that belongs to it."""
    if sweep.dark_plate_c is not None and sweep.target_v is not None:
        return sweep.dark_plate_c, sweep.target_v
    return None if sweep.v_oc is None else (sweep.plate_c, sweep.v_oc)


def _voc_slopes(sweeps: Sequence[SweepRecord]) -> list[float]:
    """dVoc/d(plate temperature) at each sweep's irradiance [V/K]."""
    pairs: dict[float, list[tuple[float, float]]] = {}
    for sweep in sweeps:
        if (pair := _thermometer(sweep)) is not None:
            pairs.setdefault(sweep.irradiance_w_m2, []).append(pair)
    fitted = {}
    for irradiance, points in pairs.items():
        temperature_c, v_oc = np.transpose(points)
        if np.ptp(temperature_c) > _LEAST_SPAN_K and (slope := float(np.polyfit(temperature_c, v_oc, 1)[0])) < 0:
            fitted[irradiance] = slope
    return [fitted.get(sweep.irradiance_w_m2, sweep.voc_slope_v_per_k) for sweep in sweeps]


def _local_slopes(sweeps: Sequence[SweepRecord], slopes: Sequence[float]) -> list[float]:
    """Voc bends a little. That matters only where the whole of the light's heat is read off it."""
    local = list(slopes)
    for level in {sweep.irradiance_w_m2 for sweep in sweeps if _is_uncooled(sweep)}:
        places = [n for n, sweep in enumerate(sweeps) if _is_uncooled(sweep) and sweep.irradiance_w_m2 == level]
        plate_c, v_oc = np.array([(sweeps[n].dark_plate_c, sweeps[n].target_v) for n in places], dtype=float).T
        if (
            len({sweeps[n].set_point_c for n in places}) >= _TEMPERATURES_FOR_BEND
            and np.ptp(plate_c) > _SPAN_FOR_BEND_K
        ):
            for n, slope in zip(places, np.polyval(np.polyder(np.polyfit(plate_c, v_oc, 2)), plate_c), strict=True):
                local[n] = float(slope) if abs(slope / slopes[n] - 1) < _MOST_BEND else slopes[n]
    return local


def _is_uncooled(sweep: SweepRecord) -> bool:
    return sweep.matched is None and sweep.target_v is not None and not sweep.voc_drifts


def _mismatch_k(sweep: SweepRecord, slope: float) -> float | None:
    """How much warmer than in the dark Voc says the junction was."""
    if sweep.target_v is None or sweep.v_oc is None or sweep.voc_drifts:
        return None
    return (sweep.v_oc - sweep.target_v) / slope


def _offset_k(sweep: SweepRecord, slope: float) -> float | None:
    mismatch_k = _mismatch_k(sweep, slope)
    if mismatch_k is None or sweep.dark_plate_c is None:
        return None
    return sweep.dark_plate_c - sweep.plate_c + mismatch_k


def _typical_offset_per_sun(sweeps: Sequence[SweepRecord], offsets: Sequence[float | None]) -> float | None:
    measured = [(_suns(s), offset) for s, offset in zip(sweeps, offsets, strict=True) if offset is not None]
    if not measured:
        return None
    brightest = max(suns for suns, _ in measured)
    return max(0.0, float(np.median([offset / suns for suns, offset in measured if suns >= 0.5 * brightest])))


def _estimate(
    sweep: SweepRecord, slope: float, offset: _Offset, bench: BenchFile, room_correction: bool
) -> tuple[float, JunctionEstimate]:
    room, suns, mismatch_k = bench.room, _suns(sweep), _mismatch_k(sweep, slope)
    is_from_voc = mismatch_k is not None and sweep.dark_plate_c is not None
    # The other methods state the plate's temperature by design. Peak-Voc gives the junction's, as well as it can.
    adds_heating = not is_from_voc and sweep.target_v is not None and offset.doubt_per_sun is not None
    if mismatch_k is not None and sweep.dark_plate_c is not None:
        uncorrected_c = bench.sensor.surface_c(sweep.dark_plate_c + mismatch_k)
    else:
        uncorrected_c = bench.sensor.surface_c(sweep.plate_c + offset.per_sun * suns * adds_heating)
    towards_room_k = room.temperature_c - uncorrected_c

    def pull(offset_k: float, loss_w_m2k: float) -> float:
        return loss_w_m2k * offset_k / (room.absorptance * STANDARD_IRRADIANCE_W_M2 + loss_w_m2k * offset_k)

    loss = room.loss_at(uncorrected_c + pull(offset.per_sun, room.loss_at(uncorrected_c)) * towards_room_k)
    fraction = pull(offset.per_sun, loss)
    by_absorptance = loss * room.absorptance_uncertainty / room.absorptance
    loss_uncertainty = np.hypot(room.front_loss_uncertainty_w_m2k, by_absorptance)
    applied = fraction if room_correction else 0.0
    fraction_uncertainty = np.linalg.norm(
        [
            pull(offset.per_sun, loss + float(loss_uncertainty)) - fraction,
            pull((offset.doubt_per_sun or 0.0) if offset.is_measured else _ASSUMED_OFFSET_K_PER_SUN, loss),
            fraction - applied,
        ]
    )

    rise_k = (1 - fraction) * offset.per_sun * suns
    if mismatch_k is not None and is_from_voc:
        # Without cooling every step has the same rise, so a wrong slope moves them all alike.
        by_slope_k = _SLOPE_DOUBT * mismatch_k
        shared_k, own_k = (by_slope_k, 0.0) if _is_uncooled(sweep) else (0.0, by_slope_k)
        method_k = float(np.hypot(_TARGET_BIAS_K, shared_k))
        target_k = (sweep.target_uncertainty_v or 0.0) / slope
        match_k = float(np.linalg.norm([target_k, own_k, _PLATE_NOISE_K]))
    else:
        method_k = rise_k if offset.is_measured else max(rise_k, _ASSUMED_OFFSET_K_PER_SUN * suns)
        method_k = (offset.doubt_per_sun or 0.0) * suns if adds_heating else method_k
        match_k = float(np.hypot(_HEATING_SCATTER * method_k, 2 * _PLATE_NOISE_K))
    return uncorrected_c + applied * towards_room_k, JunctionEstimate(
        set_point_c=sweep.set_point_c,
        plate_c=sweep.plate_c,
        uncorrected_c=uncorrected_c,
        self_heating_k=rise_k if offset.is_measured and sweep.irradiance_w_m2 else None,
        room_loss_shift_k=float(fraction_uncertainty) * towards_room_k,
        room_temperature_shift_k=fraction * room.temperature_uncertainty_k,
        method_shift_k=method_k,
        match_uncertainty_k=match_k,
        is_from_voc=is_from_voc,
        adds_heating=adds_heating,
    )
