"""The coefficients of one light level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pvlab._model import PPM, SCALE_WITH_CURRENT, Coefficient, Device, Floats, unit_of
from pvlab._model.quantities import ALL_QUANTITIES, STABLE
from pvlab.analysis._fitting import budget, terms
from pvlab.analysis._fitting.drift import Drift
from pvlab.analysis._fitting.free_light import light_columns
from pvlab.analysis._fitting.grouping import FitPoint, LightLevel, count_temperatures
from pvlab.analysis._fitting.lamp_noise import lamp_noise
from pvlab.analysis._fitting.linearity import has_slight_bend
from pvlab.analysis._fitting.pairs import with_like_values
from pvlab.analysis._fitting.regression import coverage_factor, fit_line
from pvlab.analysis._fitting.shared_errors import fit_with_shared_errors
from pvlab.analysis._fitting.terms import SpectrumDoubt
from pvlab.analysis._options import AnalysisOptions
from pvlab.physics import technology
from pvlab.physics._constants import STANDARD_TEMPERATURE_C

_FOLLOW_ISC = ("i_mp", "p_mp", "efficiency")
# Standard uncertainties [ppm/K] of an Isc coefficient that was not measured here.
_GIVEN, _TYPICAL, _UNKNOWN = 50.0, 200.0, 600.0


@dataclass(frozen=True)
class IscCoefficient:
    """What Emery's Pmax/Isc normalisation takes Isc to do with temperature."""

    per_k: float
    standard_per_k: float
    basis: str


class _Readings(NamedTuple):
    quantity: str
    unit: str
    steps: Sequence[FitPoint]
    values: Floats
    light: Floats | None  # where it varies: the logarithm of each step's, over the level's


def fit_series(
    series: LightLevel,
    device: Device,
    options: AnalysisOptions,
    drift: Drift | None,
    spectrum: SpectrumDoubt | None = None,
) -> dict[str, Coefficient]:
    """Every quantity that is known at two temperatures or more."""
    reference_c = options.reference_temperature_c
    reference_c = device.reference_temperature_c if reference_c is None else reference_c
    found: dict[str, Coefficient] = {}
    for quantity in ALL_QUANTITIES:
        points = [
            (step.for_quantity(quantity), value)
            for step in with_like_values(series.steps, quantity)
            if (value := series.value(step, quantity)) is not None
        ]
        isc = None
        if series.is_lit_by_isc:
            isc = _isc_coefficient(None, reference_c, series, device, options)
            points = [] if quantity == "i_sc" else points
        elif options.normalize_isc and quantity in _FOLLOW_ISC and "i_sc" in found:
            isc = _isc_coefficient(found["i_sc"], reference_c, series, device, options)
            points = _normalised(points, series, found["i_sc"], isc)
        if count_temperatures(step.temperature_c for step, _ in points) < 2:
            continue
        steps, values = [step for step, _ in points], np.array([value for _, value in points])
        light = _light(series, steps, reference_c, isc) if series.light_varies else None
        if series.is_lit_by_isc and light is not None and quantity in SCALE_WITH_CURRENT:
            values = values / np.exp(light)
        readings = _Readings(quantity, unit_of(quantity, series.current_unit), steps, values, light)
        if coefficient := _fit(readings, reference_c, device, drift, isc, spectrum):
            found[quantity] = coefficient
    return found


def _light(series: LightLevel, steps: Sequence[FitPoint], reference_c: float, isc: IscCoefficient | None) -> Floats:
    if series.irradiance_w_m2 or isc is None:
        return np.log([(step.irradiance_w_m2 or 1.0) / (series.irradiance_w_m2 or 1.0) for step in steps])
    t, i_sc = np.transpose([(step.temperature_c, step.value("i_sc") or 0.0) for step in steps])
    return np.log(i_sc / series.usual_current) - np.log(np.maximum(1 + isc.per_k * (t - reference_c), 0.1))


def _fit(
    readings: _Readings,
    reference_c: float,
    device: Device,
    drift: Drift | None,
    isc: IscCoefficient | None,
    spectrum: SpectrumDoubt | None,
) -> Coefficient | None:
    quantity, unit, steps, values, light = readings
    bench = device.uncertainty
    noise = lamp_noise(steps, drift, bench.lamp_drift, quantity) if bench and not isc else None
    if noise is not None:
        values = values / (1 + budget.LIGHT_SENSITIVITY[quantity] * noise.excess)
    temperatures_c = np.array([step.temperature_c for step in steps])
    errors_k = np.array([step.junction.match_uncertainty_k if step.junction else 0.0 for step in steps])
    x = temperatures_c - reference_c
    if any(step.junction for step in steps):  # a run's budget has a line for each error that its steps share
        line = fit_line(x, values, errors_k)
    elif found := fit_with_shared_errors(
        x, values, np.empty((len(x), 0)) if light is None else light_columns(x, light)
    ):
        line, values = found, found.z
    else:
        return None
    if not line.value > 1e-6 * values.max():
        return None  # the line is through zero before the reference temperature: nothing to be relative to
    uncorrected = None
    if all(step.junction for step in steps):
        plain = fit_line(np.array([step.uncorrected_c for step in steps]) - reference_c, values, errors_k)
        uncorrected = PPM * plain.slope / plain.value
    coefficient = Coefficient(
        quantity=quantity,
        unit=unit,
        reference_temperature_c=reference_c,
        value_at_reference=line.value,
        slope_per_k=line.slope,
        relative_ppm_per_k=PPM * line.slope / line.value,
        temperatures_c=temperatures_c,
        values=values,
        point_curves=tuple(step.indices for step in steps),
        uncorrected_ppm_per_k=uncorrected,
    )
    if count_temperatures(temperatures_c) < 3:
        return coefficient

    # A slight bend is the cell's own and the same in every run, so it is no error of the slope over this range.
    # It stays in where scatter is all that is known, as for imported data.
    if all(step.junction for step in steps) and has_slight_bend(coefficient):
        line = fit_line(line.x, values, errors_k, allow_bend=True)
    band = coverage_factor(line.degrees_of_freedom) ** 2 * (line.from_values + line.from_temperatures)
    sources = [
        terms.scatter_term(line, quantity, noise, by_set_point=steps[0].junction is None),
        *terms.sensor_terms(line, device),
        *terms.junction_terms(line, steps, device),
        *terms.light_terms(line, quantity, steps, bench, drift, noise),
        *(terms.spread_terms(line, quantity, steps) if light is None else [terms.light_model_term(line, light)]),
    ]
    if isc:
        error = isc.standard_per_k * budget.LIGHT_SENSITIVITY[quantity] * line.x * values
        sources.append(budget.Term("isc_coefficient", line.shifted(z_by=error), isc.basis))
    sources += [*terms.plate_terms(line, device, reference_c), terms.flicker_term(line, quantity, steps, noise)]
    if spectrum:
        sources.append(terms.spectrum_term(line, quantity, spectrum))
    if quantity == STABLE:
        sources.append(terms.settling_term(line, steps))
    elif bench:
        sources += terms.hysteresis_terms(line, quantity, steps)
    sources += terms.sampling_terms(line, quantity, steps) + terms.own_terms(line, quantity, bench)
    total = budget.combine(line, sources)
    return replace(
        coefficient,
        expanded_uncertainty_ppm_per_k=total.coverage_factor * total.standard_ppm_per_k,
        slope_uncertainty_per_k=total.coverage_factor * total.slope_standard_per_k,
        coverage_factor=total.coverage_factor,
        degrees_of_freedom=total.degrees_of_freedom,
        covariance=band,
        budget=total.lines,
        value_uncertainty=budget.value_interval(line, sources, quantity, unit, bench),
    )


def _isc_coefficient(
    fitted: Coefficient | None, reference_c: float, series: LightLevel, device: Device, options: AnalysisOptions
) -> IscCoefficient:
    """The user's figure, or else the best known of the fitted one and the technology's."""

    def at_reference(ppm_per_k: float, standard: float, basis: str) -> IscCoefficient:
        per_k = ppm_per_k / PPM
        per_k /= 1 + per_k * (reference_c - STANDARD_TEMPERATURE_C)
        return IscCoefficient(per_k, standard / PPM, f"{ppm_per_k:+.0f} ± {standard:.0f} ppm/K, {basis}")

    if options.isc_coefficient_ppm_per_k is not None:
        return at_reference(options.isc_coefficient_ppm_per_k, _GIVEN, "as given")
    choices = [at_reference(0.0, _UNKNOWN, "because none is known")]
    if device.technology and (typical := technology(device.technology).published_ppm_per_k.get("i_sc")):
        choices.append(at_reference(typical, _TYPICAL, f"typical of {device.technology}"))
    if series.irradiance_w_m2 and fitted and fitted.expanded_uncertainty_ppm_per_k is not None:
        standard = fitted.expanded_uncertainty_ppm_per_k / 2
        basis = f"{fitted.relative_ppm_per_k:+.0f} ± {standard:.0f} ppm/K, as fitted"
        choices.append(IscCoefficient(fitted.relative_ppm_per_k / PPM, standard / PPM, basis))
    return min(choices, key=lambda choice: choice.standard_per_k)


def _normalised(
    points: Sequence[tuple[FitPoint, float]], series: LightLevel, fitted: Coefficient, isc: IscCoefficient
) -> list[tuple[FitPoint, float]]:
    """Each value as if its Isc had been exactly what its temperature predicts."""

    def shape(temperature_c: Floats | float) -> Floats:
        return 1 + isc.per_k * (np.asarray(temperature_c) - fitted.reference_temperature_c)

    level = float(np.mean(fitted.values / shape(fitted.temperatures_c)))
    return [
        (step, value * level * float(shape(step.temperature_c)) / i_sc)
        for step, value in points
        if (i_sc := series.value(step, "i_sc"))
    ]
