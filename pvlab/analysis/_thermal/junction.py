"""The junction's temperature at each sweep of a run, from the plate, Voc and the room.

Even in the dark the room pulls the cell from the plate by the fraction f = hf / (h + hf). The plate
must be cooled by `offset` = A·G/h to undo the light's heat, so f = hf·offset / (A·G + hf·offset).
"""

from collections.abc import Sequence

import numpy as np

from pvlab._model import Finding, JunctionEstimate
from pvlab._model.records import HeatingTest, SweepRecord
from pvlab.config.bench import Room
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2

# Stands in for the offset where none was measured, and is then its own uncertainty.
_ASSUMED_OFFSET_K_PER_SUN = 3.0
# More heating than this at one sun suggests a gap under the sample. Glass insulates, so it is allowed more.
_POOR_CONTACT_K_PER_SUN = {"wafer": 2.0, "glass": 5.0}
_WAFERS = ("perc", "hjt", "gaas", "tpv")
_PLATE_NOISE_K = 0.01
_JUMP_SHARE, _JUMP_K, _JUMP_SIGMAS = 0.25, 0.15, 4.0  # an offset that differs by all three had another contact
_LEAST_SPAN_K = 2.0  # to measure a Voc slope
_TARGET_BIAS_K = 0.02  # what the fit of a transient may leave
_SLOPE_DOUBT = 0.03  # reading a temperature off Voc trusts the slope, and that Voc is linear, to about this
_HEATING_SCATTER = 0.1  # of the self-heating, from step to step


def estimate_junctions(
    sweeps: Sequence[SweepRecord], heating: HeatingTest | None, rooms: Sequence[Room], *, room_correction: bool = True
) -> list[tuple[float, JunctionEstimate]]:
    """Each sweep's junction temperature [°C], and how it came about. `rooms` holds each sweep's room."""
    slopes = _voc_slopes(sweeps)
    own = [_offset_k(sweep, slope) for sweep, slope in zip(sweeps, slopes, strict=True)]
    typical = _typical_offset_per_sun(sweeps, own)
    is_measured = typical is not None or (heating is not None and not heating.voc_drifts)
    if typical is None and heating is not None and any(s.irradiance_w_m2 for s in sweeps):
        nearest = int(np.argmin([abs(s.irradiance_w_m2 - heating.irradiance_w_m2) for s in sweeps]))
        typical = max(0.0, heating.voc_drop_v / -slopes[nearest]) * STANDARD_IRRADIANCE_W_M2 / heating.irradiance_w_m2
    estimates = []
    for sweep, slope, offset_k, room in zip(sweeps, slopes, own, rooms, strict=True):
        per_sun = typical or 0.0
        # The run's typical value has less noise, unless the contact has changed.
        if offset_k is not None and _differs(offset_k, per_sun, sweep):
            per_sun = max(0.0, offset_k / _suns(sweep))
        estimates.append(_estimate(sweep, slope, per_sun, is_measured, room, room_correction))
    return estimates


def thermal_warnings(
    sweeps: Sequence[SweepRecord], estimates: Sequence[JunctionEstimate], technology: str | None
) -> list[Finding]:
    """What the self-heating says about the mounting, and whether Voc shows the temperature."""
    findings = []
    if any(sweep.voc_drifts for sweep in sweeps):
        seen = "Voc kept changing under light at a steady temperature, so it does not show the temperature."
        effect = "The plate was not steered by it, and junction temperatures come from the plate's sensor."
        remedy = "Light-soak the sample first, or use the pulse method."
        findings.append(Finding("light_soaking", f"{seen} {effect} {remedy}"))
    heated = [(s, e.self_heating_k) for s, e in zip(sweeps, estimates, strict=True) if e.self_heating_k is not None]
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
    sweep: SweepRecord, slope: float, offset_per_sun: float, is_measured: bool, room: Room, room_correction: bool
) -> tuple[float, JunctionEstimate]:
    absorbed_w_m2 = room.absorptance * STANDARD_IRRADIANCE_W_M2

    def pull(offset_k: float, loss_w_m2k: float) -> float:
        return loss_w_m2k * offset_k / (absorbed_w_m2 + loss_w_m2k * offset_k)

    loss = room.front_loss_w_m2k
    fraction = pull(offset_per_sun, loss)
    by_absorptance = loss * room.absorptance_uncertainty / room.absorptance
    loss_uncertainty = np.hypot(room.front_loss_uncertainty_w_m2k, by_absorptance)
    fraction_uncertainty = pull(offset_per_sun, loss + float(loss_uncertainty)) - fraction
    if not is_measured:
        fraction_uncertainty = float(np.hypot(fraction_uncertainty, pull(_ASSUMED_OFFSET_K_PER_SUN, loss)))
    applied = fraction if room_correction else 0.0
    fraction_uncertainty = float(np.hypot(fraction_uncertainty, fraction - applied))

    rise_k = (1 - fraction) * offset_per_sun * _suns(sweep)
    mismatch_k = _mismatch_k(sweep, slope)
    if mismatch_k is not None and sweep.dark_plate_c is not None:
        uncorrected_c = sweep.dark_plate_c + mismatch_k
        method_k = _TARGET_BIAS_K
        target_k = (sweep.target_uncertainty_v or 0.0) / slope
        match_k = float(np.linalg.norm([target_k, _SLOPE_DOUBT * mismatch_k, _PLATE_NOISE_K]))
    else:
        uncorrected_c = sweep.plate_c
        method_k = rise_k if is_measured else max(rise_k, _ASSUMED_OFFSET_K_PER_SUN * _suns(sweep))
        match_k = float(np.hypot(_HEATING_SCATTER * method_k, 2 * _PLATE_NOISE_K))
    towards_room_k = room.temperature_c - uncorrected_c
    return uncorrected_c + applied * towards_room_k, JunctionEstimate(
        set_point_c=sweep.set_point_c,
        plate_c=sweep.plate_c,
        uncorrected_c=uncorrected_c,
        self_heating_k=rise_k if is_measured and sweep.irradiance_w_m2 else None,
        room_loss_shift_k=fraction_uncertainty * towards_room_k,
        room_temperature_shift_k=fraction * room.temperature_uncertainty_k,
        method_shift_k=method_k,
        match_uncertainty_k=match_k,
        is_from_voc=sweep.target_v is not None and not sweep.voc_drifts,
    )
