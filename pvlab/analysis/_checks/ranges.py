"""Hold the Isc, FF and Pmp coefficients against what a cell can have."""

from dataclasses import replace

from pvlab._model import LABELS, Coefficient, Device, Diagnosis, Finding, Fit, in_percent

Range = tuple[float, float]  # ppm/K

# Isc: the gap shrinks with heat, which gives silicon about +200 in sunlight. Better absorption, and a red lamp, add
# to that. Other gaps may widen, a tandem's junctions take turns, and a thermal emitter is steep at the edge.
_ISC: dict[str | None, Range] = {
    "silicon": (-300, 1600),
    "gaas": (-300, 1800),
    "tpv": (-3000, 8000),
    None: (-3000, 3000),
}
# FF: Green's Eq. 23 gives a crystal about -1100. Resistance makes that steeper, and a contact's barrier flatter.
_FF: dict[str | None, Range] = {"silicon": (-3200, 600), "gaas": (-2500, 600), None: (-6000, 6000)}
_ABOUT_IDEAL_FF: Range = (-2000, 1600)
# Pmp is the sum of those and of Voc's.
_PMP: dict[str | None, Range] = {
    "silicon": (-7000, -1600),
    "gaas": (-3500, 300),
    "tpv": (-15000, 5000),
    None: (-12000, 4000),
}
_USUAL_C, _DIMMEST_W_M2 = (-40.0, 125.0), 150.0  # beyond these, sound cells leave the ranges
_INFRARED_LAMPS = ("longpass950", "emitter")  # their light lies at the band edge, as a TPV cell's does
_WARNINGS = {
    "i_sc": Finding(
        "implausible_isc_coefficient",
        "Check that the light was steady and the irradiance is that on the cell. An infrared lamp does this too.",
    ),
    "ff": Finding(
        "implausible_ff_coefficient", "Check the contacts and sense leads, and that the sample did not change."
    ),
    "p_mp": Finding(
        "implausible_pmp_coefficient",
        "Check that the light was steady, the junction follows the sensor, and the sample did not change.",
    ),
}


def outside_ranges(fit: Fit, device: Device, diagnosis: Diagnosis) -> list[Finding]:
    kind = "silicon" if device.technology in ("perc", "hjt") else device.technology
    is_dim = (fit.irradiance_w_m2 or _DIMMEST_W_M2) < _DIMMEST_W_M2
    findings = []
    for quantity, ranges in (("i_sc", _ISC), ("ff", _FF), ("p_mp", _PMP)):
        if (line := fit.coefficients.get(quantity)) is None or not _is_at_usual_temperatures(line):
            continue
        known = kind if kind in ranges and not is_dim else None
        if quantity != "ff" and (device.lamp_spectrum or device.lamp_kind in _INFRARED_LAMPS):
            known = "tpv"
        low, high = ranges[known]
        if quantity == "ff" and known and (ideal := diagnosis.predicted_ppm_per_k.get("ff")):
            low, high = ideal + _ABOUT_IDEAL_FF[0], ideal + _ABOUT_IDEAL_FF[1]
        margin = line.expanded_uncertainty_ppm_per_k
        margin = (high - low) / 2 if margin is None else margin
        if not low - margin <= line.relative_ppm_per_k <= high + margin:
            cells = {"silicon": "silicon cells", "gaas": "GaAs cells"}.get(known or "", "working cells")
            seen = (
                f"The {LABELS[quantity]} coefficient is {in_percent(line.relative_ppm_per_k)} %/K, where {cells} have"
            )
            message = f"{seen} {in_percent(low)} to {in_percent(high)}. {_WARNINGS[quantity].message}"
            findings.append(replace(_WARNINGS[quantity], message=message))
    return findings


def _is_at_usual_temperatures(line: Coefficient) -> bool:
    return all(
        _USUAL_C[0] <= t <= _USUAL_C[1] for t in (float(line.temperatures_c.mean()), line.reference_temperature_c)
    )
