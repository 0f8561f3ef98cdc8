"""Find the parameters of a translation from a device's own curves, or take them as given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import compress

import numpy as np

from pvlab._model import Curve, CurveResult, Floats, Omission
from pvlab.analysis._diode.equation import generator_points
from pvlab.analysis._diode.light import fit_single_diode
from pvlab.analysis._diode.trend import fit_trend
from pvlab.analysis._results import DeviceResult
from pvlab.analysis.extraction import extract_many
from pvlab.analysis.translation._equations import MovableCurve, TranslationParameters, procedure_1, procedure_2
from pvlab.physics import kelvin
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2, STANDARD_TEMPERATURE_C

LEAST_SPAN_K = 9.5  # a step of 10 K, as a junction follows it
SAME_TEMPERATURE_K = 2.0
SAME_LIGHT = 0.05  # as a difference of logarithms, like the next
LEAST_LIGHT_SPAN = 0.15
DIMMEST_FOR_RS = 0.35  # of the brightest: in dimmer light the shunt counts for more than Rs
REACH_K = 55.0  # curves further than this from a translation may follow another line
MOST_CURVES = 60  # for one search


@dataclass
class FoundParameters:
    values: TranslationParameters
    origins: dict[str, str] = field(default_factory=dict)  # in words, for each value that is known
    # The largest departure from their mean Pmp, once the curves behind Rs or κ are translated to one condition.
    p_mp_spread: dict[str, float] = field(default_factory=dict)

    def offer(self, name: str, value: float, origin: str) -> None:
        """Take a value, unless one is known already."""
        if getattr(self.values, name) is None and np.isfinite(value):
            self.values = replace(self.values, **{name: float(value)})  # type: ignore[arg-type]
            self.origins[name] = origin


def as_sweep(curve: CurveResult) -> MovableCurve | None:
    """A curve or table row with a temperature, Isc and Voc. One of unknown irradiance counts as 1000 W/m²."""
    if curve.temperature_c is None or not {"i_sc", "v_oc"} <= set(curve.values):
        return None
    points = generator_points(Curve(curve.voltage, curve.current))
    irradiance = curve.irradiance_w_m2 or STANDARD_IRRADIANCE_W_M2
    return MovableCurve(*points, curve.temperature_c, irradiance, curve.values["i_sc"], curve.values["v_oc"])


def is_sound(curve: CurveResult) -> bool:
    """Not excluded, spoiled or outside the chosen window. A curve that is alone at its irradiance is sound."""
    return curve.omission in (None, Omission.ALONE)


def fitted_sweeps(device: DeviceResult) -> list[MovableCurve]:
    """What parameters may rest on."""
    curves = [curve for curve in device.curves if is_sound(curve)]
    return [sweep for curve in curves if curve.current_unit == curves[0].current_unit and (sweep := as_sweep(curve))]


def find_parameters(
    device: DeviceResult,
    *,
    procedure: int = 2,
    irradiance_w_m2: float = STANDARD_IRRADIANCE_W_M2,
    temperatures_c: Sequence[float] = (),
    given: TranslationParameters | None = None,
) -> FoundParameters:
    """Fill in what `given` lacks, as far as the data allow.

    α, β and κ are found nearest `irradiance_w_m2`, and not far from the `temperatures_c` that they must serve.

    Parameters
    ----------
    device
        One of `Results.devices`.
    procedure
        1 to 4, of IEC 60891.
    irradiance_w_m2
        [W/m²]
    temperatures_c
        [°C]
    given
        Parameters that are known already.

    Returns
    -------
    FoundParameters
        Its `values` are in 1/K, V, Ω and Ω/K. `origins` says where each came from.
    """
    found = FoundParameters(given or TranslationParameters())
    found.origins = {f.name: "given" for f in fields(found.values) if getattr(found.values, f.name) is not None}
    if found.values.cells_in_series is None:
        found.values = replace(found.values, cells_in_series=device.device.cells_in_series)
    sweeps = fitted_sweeps(device)
    if not sweeps:
        return found
    if temperatures_c:
        coldest, hottest = min(temperatures_c) - REACH_K, max(temperatures_c) + REACH_K
        near = [sweep for sweep in sweeps if coldest <= sweep.temperature_c <= hottest]
        if len({round(sweep.temperature_c) for sweep in near}) >= 3 and _temperature_series(near, irradiance_w_m2):
            sweeps = near
    warming, dimming = _temperature_series(sweeps, irradiance_w_m2), _light_series(sweeps)
    if warming:
        per_light = [sweep.i_sc / sweep.irradiance_w_m2 for sweep in warming]
        line = fit_trend([sweep.temperature_c - STANDARD_TEMPERATURE_C for sweep in warming], per_light)
        found.offer("alpha_per_k", line.slope / line.value, _count(warming, "temperatures"))
    series, b1 = _from_shape(sweeps)
    if not dimming:
        found.offer("b1", b1, "the shape of single curves")
    _fit_voc(found, warming, dimming, sweeps)
    if procedure == 4 or not _with_points(dimming):
        found.offer("series_resistance", series, "the shape of single curves")
    if procedure in (1, 2):
        _fit_resistances(found, procedure_1 if procedure == 1 else procedure_2, warming, dimming, irradiance_w_m2)
    found.offer("series_resistance", series, "the shape of single curves")
    return found


def _count(sweeps: Sequence[MovableCurve], of: str) -> str:
    if of == "temperatures":
        values, unit = [sweep.temperature_c for sweep in sweeps], "°C"
    else:
        values, unit = [sweep.irradiance_w_m2 for sweep in sweeps], "W/m²"
    return f"{len(sweeps)} curves from {min(values):.0f} to {max(values):.0f} {unit}"


def _with_points(sweeps: Sequence[MovableCurve]) -> list[MovableCurve]:
    curves = [sweep for sweep in sweeps if len(sweep.voltage)]
    return curves[:: len(curves) // MOST_CURVES + 1] if len(curves) > 1 else []


def _temperature_series(sweeps: Sequence[MovableCurve], irradiance_w_m2: float) -> list[MovableCurve]:
    """Curves at one irradiance and several temperatures, as near the wanted irradiance as can be."""
    light = np.log([sweep.irradiance_w_m2 / irradiance_w_m2 for sweep in sweeps])
    return _series(sweeps, light / SAME_LIGHT, np.array([sweep.temperature_c for sweep in sweeps]) / LEAST_SPAN_K)


def _light_series(sweeps: Sequence[MovableCurve]) -> list[MovableCurve]:
    """Curves at one temperature and several irradiances, as near 25 °C as can be."""
    warming = np.array([sweep.temperature_c - STANDARD_TEMPERATURE_C for sweep in sweeps])
    return _series(sweeps, warming / SAME_TEMPERATURE_K, np.log([s.irradiance_w_m2 for s in sweeps]) / LEAST_LIGHT_SPAN)


def _series(sweeps: Sequence[MovableCurve], held: Floats, varied: Floats) -> list[MovableCurve]:
    """Those within 1 of one value of `held`, the nearest to 0 at which `varied` spans 1 or more."""
    for level in sorted(set(np.round(held, 1).tolist()), key=abs):
        members = np.abs(held - level) <= 1
        if np.ptp(varied[members]) >= 1:
            return list(compress(sweeps, members))
    return []


def _from_shape(sweeps: Sequence[MovableCurve]) -> tuple[float, float]:
    """Rs, and B1 = n·Ns·kT/(q·Voc), from diode fits of the curves nearest standard conditions."""

    def distance(sweep: MovableCurve) -> float:
        dimmer = np.log(sweep.irradiance_w_m2 / STANDARD_IRRADIANCE_W_M2)
        return float(np.hypot((sweep.temperature_c - STANDARD_TEMPERATURE_C) / 50, dimmer))

    for sweep in sorted((sweep for sweep in sweeps if len(sweep.voltage)), key=distance)[:3]:
        fit = fit_single_diode(Curve(sweep.voltage, sweep.current))
        if fit.nNsVth and fit.resistance_series is not None:
            scale_v = fit.nNsVth * kelvin(STANDARD_TEMPERATURE_C) / kelvin(sweep.temperature_c)
            return fit.resistance_series, scale_v / sweep.v_oc
    return np.nan, np.nan


def _fit_voc(
    found: FoundParameters, warming: list[MovableCurve], dimming: list[MovableCurve], every: Sequence[MovableCurve]
) -> None:
    """Voc at standard conditions, β, B1 and B2 together, so that no curve need lie at 25 °C or 1000 W/m²."""
    from scipy.optimize import least_squares

    used = [*warming, *dimming] or every
    temperature, irradiance, v_oc = np.array([(s.temperature_c, s.irradiance_w_m2, s.v_oc) for s in used]).T
    levels = len({round(np.log(sweep.irradiance_w_m2) / LEAST_LIGHT_SPAN) for sweep in dimming})
    starts = {"v_oc_stc": (float(v_oc.mean()), "the fitted Voc")}
    if warming:
        starts["beta_per_k"] = (-0.003, _count(warming, "temperatures"))
    if dimming:
        starts["b1"] = (0.04, _count(dimming, "irradiances"))
    if levels >= 3:
        starts["b2"] = (0.002, _count(dimming, "irradiances"))
    free = [name for name in starts if getattr(found.values, name) is None]

    def model(trial: Sequence[float]) -> TranslationParameters:
        p = replace(found.values, **dict(zip(free, trial, strict=True)))  # type: ignore[arg-type]
        return replace(p, b2=p.b1**2) if p.b2 is None and p.b1 else p

    def errors(trial: Sequence[float]) -> np.ndarray:
        p = model(trial)
        return p.v_oc_stc * p.relative_voc(temperature, irradiance) / v_oc - 1

    if free:
        start = np.array([starts[name][0] for name in free])
        best = least_squares(errors, start, x_scale=np.abs(start), gtol=1e-12).x
        # Without β or B1, what was fitted holds where it was measured and not at standard conditions.
        p = model(best)
        is_standard = (p.beta_per_k is not None or np.abs(temperature - STANDARD_TEMPERATURE_C).max() < 0.5) and (
            p.b1 is not None or np.abs(np.log(irradiance / STANDARD_IRRADIANCE_W_M2)).max() <= SAME_LIGHT
        )
        for name, value in zip(free, best, strict=True):
            if is_standard or name != "v_oc_stc":
                found.offer(name, value, starts[name][1])
    if found.values.b1 is not None:
        found.offer("b2", found.values.b1**2, "B1², as for an ideal diode")


def _fit_resistances(
    found: FoundParameters,
    procedure: Callable[[MovableCurve, float, float, TranslationParameters], MovableCurve],
    warming: Sequence[MovableCurve],
    dimming: Sequence[MovableCurve],
    irradiance_w_m2: float,
) -> None:
    """Rs and κ: those with which the curves of a series, translated to one condition, agree in Pmp."""
    brightest = max((sweep.irradiance_w_m2 for sweep in dimming), default=0.0)
    bright = [sweep for sweep in dimming if sweep.irradiance_w_m2 >= DIMMEST_FOR_RS * brightest]
    series = {
        "series_resistance": _with_points(bright if bright and _light_series(bright) else dimming),
        "kappa": _with_points(warming),
    }
    series = {name: sweeps for name, sweeps in series.items() if sweeps and getattr(found.values, name) is None}
    p, spreads = found.values, {}
    for name, sweeps in list(series.items()) * 3:  # Pmp is nearly straight in each, and they hardly interact
        target = (
            min((sweep.temperature_c for sweep in sweeps), key=lambda t: abs(t - STANDARD_TEMPERATURE_C)),
            # κ also stands in for the diode's own change, which does not go with the current.
            irradiance_w_m2 if name == "kappa" else brightest,
        )
        value = getattr(p, name) or 0.0
        step = (0.01 if name == "series_resistance" else 0.0002) * sweeps[0].v_oc / max(s.i_sc for s in sweeps)
        moved = [procedure(s, *target, replace(p, **{name: at})) for at in (value, value + step) for s in sweeps]  # type: ignore[arg-type]
        power = extract_many([s.voltage for s in moved], [s.current for s in moved]).p_mp.reshape(2, -1)
        here, there = power[:, np.isfinite(power).all(axis=0)]
        if len(here) > 1 and np.ptp(there - here) > 1e-4 * here.mean():
            line = fit_trend(there - here, here)
            p = replace(p, **{name: value - step * line.slope})  # type: ignore[arg-type]
            spreads[name] = float(np.abs((here - line.slope * (there - here)) / line.value - 1).max())
    for name in spreads:
        found.offer(name, getattr(p, name), _count(series[name], "temperatures" if name == "kappa" else "irradiances"))
    found.p_mp_spread = spreads
