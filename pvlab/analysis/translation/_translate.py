"""Translate a device's curves to another temperature and irradiance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from pvlab._advice import Advice, Command, Option, joined
from pvlab._model import KEY_POINTS, CurveResult
from pvlab.analysis._results import DeviceResult
from pvlab.analysis.extraction import extract_many
from pvlab.analysis.matrix import power_at
from pvlab.analysis.translation import _equations as equations
from pvlab.analysis.translation._equations import MovableCurve, TranslationParameters, translate_value
from pvlab.analysis.translation._mixing import choose_mixture
from pvlab.analysis.translation._parameters import FoundParameters, as_sweep, find_parameters, fitted_sweeps, is_sound
from pvlab.analysis.translation._result import Procedure, TranslatedCurve, Translation
from pvlab.errors import InputError
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2

SAME_K, SAME_LIGHT = 0.5, 0.01  # a step this small needs no parameter
SILICON_ALPHA_PER_K = 0.00045
AGREEMENT = 0.005  # in Pmp
_OPTION_OF = {"alpha_per_k": "alpha", "beta_per_k": "beta", "kappa": "kappa", "series_resistance": "rs", "b1": "b1"}


def translate(
    device: DeviceResult,
    temperature_c: float = 25.0,
    irradiance_w_m2: float | None = None,
    *,
    procedure: Procedure | None = None,
    curves: Sequence[int] | None = None,
    given: TranslationParameters | None = None,
    parameters_from: DeviceResult | None = None,
) -> Translation:
    """Move a device's curves to another temperature and irradiance, with parameters found from the data.

    Parameters
    ----------
    device
        One of `Results.devices`.
    temperature_c
        The target [°C], from -273 to 500.
    irradiance_w_m2
        The target [W/m²]. By default 1000, or the brightest curve's if that is over 2000.
    procedure
        1 to 4, "emery" or "matrix". By default 2; for a table of key points "emery", or "matrix" to change the light.
    curves
        Positions in `device.curves`. By default all usable ones.
    given
        Parameters that are kept as they are.
    parameters_from
        The device whose curves give the other parameters. By default `device`.

    Returns
    -------
    Translation
        Generated current is positive. Where the data cannot do it, `InputError` is raised.

    References
    ----------
    IEC 60891, as open sources describe it.
    """
    if not (-273.15 < temperature_c < 500 and (irradiance_w_m2 is None or 0 < irradiance_w_m2 < 1e8)):
        raise InputError("Give the target's temperature in °C, and a positive irradiance in W/m².")
    chosen = _chosen(device, curves)
    is_chosen = curves is not None or parameters_from is not None
    procedure = procedure or _usual_procedure(device, chosen, None if is_chosen else irradiance_w_m2)
    if procedure not in get_args(Procedure):
        raise InputError(f"Unknown procedure {procedure!r}. Choose from 1, 2, 3, 4, emery and matrix.")
    target_light = _target_irradiance(list(chosen.values()), irradiance_w_m2)
    result = Translation(device, procedure, temperature_c, target_light, ())
    reference = parameters_from or device
    if device._grid and target_light and device._grid.points.covers(temperature_c, target_light):
        result = replace(result, by_grid=power_at(device, temperature_c, target_light))
    if procedure == "matrix":
        if is_chosen:
            raise InputError("Procedure matrix uses all of the device's own grid. Choose no curves and no other data.")
        result = _by_grid(result)
    elif procedure == "emery":
        result = _by_emery(result, chosen, reference, change_light=irradiance_w_m2 is not None)
    else:
        sweeps = {index: s for index, curve in chosen.items() if len(curve.voltage) and (s := as_sweep(curve))}
        if not sweeps:
            raise InputError(
                f"{device.name} has no whole curve that reaches both Isc and Voc. For key points use procedure emery."
            )
        result = _by_mixing(result, sweeps) if procedure == 3 else _by_parameters(result, sweeps, reference, given)
    notes = (*result.notes, *(result.by_grid.notes if result.by_grid else ()), *_cautions(result, reference, given))
    return replace(result, measured=result.measured_under(target_light), notes=notes)


def _usual_procedure(device: DeviceResult, chosen: Mapping[int, CurveResult], irradiance: float | None) -> Procedure:
    if any(len(curve.voltage) for curve in chosen.values()):
        return 2
    is_a_level = any(_same_light(fit.irradiance_w_m2, irradiance) for fit in device.fits)
    has_rows = any(_same_light(curve.irradiance_w_m2, irradiance) for curve in chosen.values())
    return "matrix" if irradiance and device._grid and not (is_a_level and has_rows) else "emery"


def _by_grid(result: Translation) -> Translation:
    target = (result.temperature_c, result.irradiance_w_m2 or STANDARD_IRRADIANCE_W_M2)
    found = result.by_grid or power_at(result.device, *target)  # which says why there is none
    curve = TranslatedCurve({}, *target, np.empty(0), np.empty(0), found.unit.replace("W", "A"), found.values)
    return replace(result, curves=(curve,))


def _chosen(device: DeviceResult, positions: Sequence[int] | None) -> dict[int, CurveResult]:
    usable = {i: curve for i, curve in enumerate(device.curves) if curve.temperature_c is not None and curve.values}
    if positions is None:
        chosen = {index: curve for index, curve in usable.items() if is_sound(curve)}
    elif unusable := [index for index in positions if index not in usable]:
        raise InputError(
            f"{device.name} has no light curve {unusable[0] + 1} with a temperature among its {len(device.curves)}."
        )
    else:
        chosen = {index: usable[index] for index in positions}
    if not chosen:
        seen = f"{device.name} has no usable light curve with a temperature in range. "
        raise InputError(seen, Command("analyze"), " says why; ", Option("temperature"), " gives a missing one.")
    return chosen


def _target_irradiance(curves: Sequence[CurveResult], asked: float | None) -> float | None:
    known = [curve.irradiance_w_m2 for curve in curves if curve.irradiance_w_m2]
    if len(known) < len(curves):
        if known or asked:
            raise InputError(
                "A curve states no irradiance, so it cannot be moved to another. Add ", Option("irradiance"), "."
            )
        return None
    return asked or (STANDARD_IRRADIANCE_W_M2 if max(known) <= 2000 else max(known))


def _same_light(one: float | None, other: float | None, band: float = SAME_LIGHT) -> bool:
    return abs(one / other - 1) <= band if one and other else one == other


def _with_key_points(
    result: Translation, moved: Sequence[MovableCurve], sources: Sequence[dict[int, float]]
) -> Translation:
    points = extract_many([sweep.voltage for sweep in moved], [sweep.current for sweep in moved])
    curves = []
    for row, (sweep, source) in enumerate(zip(moved, sources, strict=True)):
        values = {key: float(getattr(points, key)[row]) for key in KEY_POINTS}
        # A curve that has moved away from 0 V or 0 A still has the Isc and Voc that the equations gave it.
        values["i_sc"] = float(sweep.i_sc)
        values["v_oc"] = float(sweep.v_oc) if np.isfinite(sweep.v_oc) else values["v_oc"]
        values["ff"] = values["p_mp"] / (values["i_sc"] * values["v_oc"])
        if points.voltage_sign[row] < 0 or points.current_sign[row] < 0:
            values = {}  # the translation has pushed it out of the quadrant in which it gives power
        values = {key: value for key, value in values.items() if value > 0}
        irradiance = result.irradiance_w_m2 and sweep.irradiance_w_m2
        unit = result.device.curves[next(iter(source))].current_unit
        curves.append(
            TranslatedCurve(source, sweep.temperature_c, irradiance, sweep.voltage, sweep.current, unit, values)
        )
    return replace(result, curves=tuple(curves))


def _by_emery(
    result: Translation, chosen: Mapping[int, CurveResult], reference: DeviceResult, *, change_light: bool
) -> Translation:
    curves = []
    for index, curve in chosen.items():
        fits = [fit for fit in reference.fits if _same_light(fit.irradiance_w_m2, curve.irradiance_w_m2, 0.05)]
        if not fits or (change_light and not _same_light(curve.irradiance_w_m2, result.irradiance_w_m2)):
            continue
        assert curve.temperature_c is not None
        values = {
            key: translate_value(
                value, line.relative_ppm_per_k, curve.temperature_c, result.temperature_c, line.reference_temperature_c
            )
            for key, value in curve.values.items()
            if key in KEY_POINTS and (line := fits[0].coefficients.get(key))
        }
        conditions = (result.temperature_c, curve.irradiance_w_m2)
        curves.append(TranslatedCurve({index: 1.0}, *conditions, np.empty(0), np.empty(0), curve.current_unit, values))
    if not curves:
        raise InputError(
            "Emery's Eq. 2 changes only the temperature, and needs coefficients at the curve's own irradiance. "
            "Give data at several temperatures there, or use ",
            Command("translate value"),
            ".",
        )
    notes = ["Emery's Eq. 2 changes only the temperature: each row keeps its irradiance."]
    if left_out := len(chosen) - len(curves):
        notes.append(f"{left_out} rows at other irradiances, or without coefficients, are left out.")
    return replace(result, curves=tuple(curves), notes=tuple(notes))


def _by_mixing(result: Translation, sweeps: Mapping[int, MovableCurve]) -> Translation:
    positions, pool = list(sweeps), list(sweeps.values())
    weights = choose_mixture(pool, result.temperature_c, result.irradiance_w_m2 or STANDARD_IRRADIANCE_W_M2)
    mixed = equations.procedure_3([pool[index] for index in weights], list(weights.values()))
    if min(weights.values()) < -0.05:
        result = replace(result, notes=("The target lies outside the curves that are mixed, which magnifies noise.",))
    return _with_key_points(result, [mixed], [{positions[index]: weight for index, weight in weights.items()}])


def _by_parameters(
    result: Translation,
    sweeps: Mapping[int, MovableCurve],
    reference: DeviceResult,
    given: TranslationParameters | None,
) -> Translation:
    light = result.irradiance_w_m2 or STANDARD_IRRADIANCE_W_M2
    units = {curve.current_unit for device in (result.device, reference) for curve in device.curves if curve.values}
    if len(units) > 1:
        seen = "Some currents are in A and some are not, so one Rs cannot be used."
        raise InputError(seen, " Add ", Option("area"), " or ", Option("current_unit"), ".")
    served_c = [result.temperature_c, *(sweep.temperature_c for sweep in sweeps.values())]
    found = find_parameters(
        reference, procedure=int(result.procedure), irradiance_w_m2=light, temperatures_c=served_c, given=given
    )
    warms = any(abs(sweep.temperature_c - result.temperature_c) > SAME_K for sweep in sweeps.values())
    brightens = any(not _same_light(sweep.irradiance_w_m2, light) for sweep in sweeps.values())
    if result.procedure == 4:
        _prepare_silicon(found, result.device, list(sweeps.values()))
    needed = ["alpha_per_k", "beta_per_k", "kappa"] if warms and result.procedure != 4 else []
    needed += (["series_resistance", "b1"] if result.procedure == 2 else ["series_resistance"]) if brightens else []
    if missing := [Advice(Option(_OPTION_OF[name])) for name in needed if getattr(found.values, name) is None]:
        raise InputError(
            f"The curves of {reference.name} do not give every parameter of procedure {result.procedure}: that takes "
            "temperatures at least 10 K apart, and several irradiances. ",
            Advice("Give ", joined(", ", missing), "; or ", Option("parameters_from"), " another measurement; "),
            "or, for crystalline silicon, use procedure 4.",
        )
    p = found.values
    equation = {1: equations.procedure_1, 2: equations.procedure_2, 4: equations.procedure_4}[int(result.procedure)]
    moved = [equation(sweep, result.temperature_c, light, p) for sweep in sweeps.values()]
    notes = [
        f"With the best {'κ' if name == 'kappa' else 'Rs'}, the curves behind it still differ by {spread:.1%} in Pmp. "
        "Expect errors of that size."
        for name, spread in found.p_mp_spread.items()
        if spread > AGREEMENT
    ]
    if any(abs(np.log(sweep.irradiance_w_m2 / light)) > 0.36 for sweep in sweeps.values()):
        notes.append("Some curves are moved by over 30 % in irradiance. Trust the nearer ones more.")
    if result.procedure == 4:
        notes.append("Procedure 4 presumes silicon's Voc coefficient. Never take a coefficient from its results.")
    result = replace(result, parameters=p, origins=found.origins, notes=tuple(notes))
    return _with_key_points(result, moved, [{index: 1.0} for index in sweeps])


def _prepare_silicon(found: FoundParameters, device: DeviceResult, sweeps: Sequence[MovableCurve]) -> None:
    cells = device.device.cells_in_series or found.values.cells_in_series or 1
    if found.values.epsilon_v is None:
        per_cell_v = float(np.median([sweep.v_oc for sweep in sweeps])) / cells
        if device.device.technology not in (None, "perc", "hjt") or not 0.35 < per_cell_v < 0.82:
            raise InputError(
                f"Procedure 4 is for crystalline silicon, and this is {device.device.technology or 'a device'} with "
                f"{per_cell_v:.3g} V a cell. ",
                Advice("Check ", Option("cells_in_series"), ", give ", Option("epsilon"), ", or use procedure 2."),
            )
    unused: dict[str, Any] = dict.fromkeys(("beta_per_k", "v_oc_stc", "b1", "b2", "kappa"))
    found.values = replace(found.values, cells_in_series=cells, **unused)
    found.origins = {name: origin for name, origin in found.origins.items() if name not in unused}
    found.offer("epsilon_v", equations.SILICON_EPSILON_V, "usual for silicon")
    found.offer("alpha_per_k", SILICON_ALPHA_PER_K, "assumed, as usual for silicon")


def _cautions(result: Translation, reference: DeviceResult, given: TranslationParameters | None) -> Iterator[str]:
    temperatures = [sweep.temperature_c for sweep in fitted_sweeps(reference)]
    temperatures = temperatures or [c.temperature_c or 0.0 for c in reference.curves if c.omission is None]
    is_beta_given = result.procedure != "emery" and given is not None and given.beta_per_k is not None
    if temperatures and result.procedure in (1, 2, "emery") and not is_beta_given:
        beyond_k = max(min(temperatures) - result.temperature_c, result.temperature_c - max(temperatures))
        if beyond_k > 5:
            yield f"The target is {beyond_k:.0f} K beyond the temperatures that the coefficients come from."
    if any("p_mp" not in curve.values or "v_oc" not in curve.values for curve in result.curves if len(curve.voltage)):
        yield "Some translated curves stop short of Voc or Pmp. Sweep further past Voc, or use procedure 2."
    for warning in reference.warnings:
        if warning.code in ("nonlinear", "hysteresis", "implausible_voc_coefficient", "unit_assumed", "light_varies"):
            yield Advice(f"The data warn {warning.code}: ", warning.message)
