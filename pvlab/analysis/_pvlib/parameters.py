"""Measured coefficients under the names, and in the units, that pvlib's models take."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pvlab import physics
from pvlab._model import SCALE_WITH_CURRENT, Coefficient
from pvlab.analysis._grid.model import GridModel
from pvlab.analysis._pvlib import desoto, pvsyst, sandia
from pvlab.analysis._pvlib.misfit import Measured, Misfit, Model
from pvlab.errors import InputError
from pvlab.physics import Datasheet

ONE_SUN_BAND = 0.02
BLOCKS = (
    "pvwatts_dc",
    "fit_desoto",
    "fit_cec_sam",
    "calcparams_desoto",
    "sapm",
    "pvefficiency_adr",
    "calcparams_pvsyst",
)
_IDEALITY, _FILM_IDEALITY, _FILM_JUNCTION_V = 1.2, 1.8, 0.8  # where no curve was fitted; a film's cell may be a stack
_CELL_TYPES = {"cdte": "cdte", "cigs": "cigs", "asi": "amorphous"}  # SAM's names; its solver only starts from them
_SILICON_GAP_EV = 1.121


@dataclass(frozen=True)
class PvlibParameters:
    """Keyword arguments for pvlib, all at 25 °C. A model whose inputs were not measured is empty."""

    pvwatts_dc: Mapping[str, float] = field(default_factory=dict)  # pvsystem.pvwatts_dc
    fit_desoto: Mapping[str, Any] = field(default_factory=dict)  # ivtools.sdm.fit_desoto
    fit_cec_sam: Mapping[str, Any] = field(default_factory=dict)  # ivtools.sdm.fit_cec_sam
    calcparams_desoto: Mapping[str, float] = field(default_factory=dict)  # pvsystem.calcparams_desoto
    sapm: Mapping[str, float] = field(default_factory=dict)  # pvsystem.sapm's `module`
    notes: tuple[str, ...] = ()  # among them, each misfit in words
    pvefficiency_adr: Mapping[str, float] = field(default_factory=dict)  # pvarray.pvefficiency_adr
    calcparams_pvsyst: Mapping[str, float] = field(default_factory=dict)  # pvsystem.calcparams_pvsyst
    misfits: Mapping[str, Misfit] = field(default_factory=dict)  # by the names above


@dataclass
class _Gathered:
    measured: Measured
    blocks: dict[str, Any] = field(default_factory=dict)
    misfits: dict[str, Misfit] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, arguments: Mapping[str, Any], model: Model, remark: str = "") -> None:
        try:
            misfit = self.measured.misfit(model)
        except np.linalg.LinAlgError:
            misfit = Misfit(p_mp_rms=np.nan)
        if np.isfinite([*misfit.ppm_per_k.values(), misfit.p_mp_rms or 0.0]).all():
            self.blocks[name], self.misfits[name] = arguments, misfit
            self.notes.append(f"{self.measured.sentence(name, misfit)} {remark}".strip())
        else:
            self.notes.append(f"{name} is left out, because it gives no power at some of the measured conditions.")


def pvlib_parameters(
    coefficients: Mapping[str, Coefficient],
    *,
    irradiance_w_m2: float | None,
    reference_temperature_c: float = 25.0,
    cells_in_series: int | None = None,
    ideality: float | None = None,
    technology: str | None = None,
    span_c: tuple[float, float] = (15.0, 75.0),
    grid: GridModel | None = None,
) -> PvlibParameters:
    """Convert one fit. Its currents must be in A, not densities. `ideality` is a diode fit's, if any."""
    value, slope = {}, {}
    is_one_sun = abs((irradiance_w_m2 or 0.0) / 1000 - 1) <= ONE_SUN_BAND
    for key, line in coefficients.items() if is_one_sun else ():
        to_one_sun = 1000 / (irradiance_w_m2 or 1000) if key in SCALE_WITH_CURRENT else 1.0
        slope[key] = to_one_sun * line.slope_per_k
        value[key] = to_one_sun * line.value_at_reference + slope[key] * (25 - reference_temperature_c)
    value = {key: size for key, size in value.items() if size > 0}
    found = _Gathered(Measured(value, slope, np.linspace(*span_c, 5), grid.points if grid else None))
    with np.errstate(all="ignore"):
        _add_power_models(found, grid)
        if not is_one_sun:
            found.notes.append(f"pvlib's {'other ' * bool(grid)}models take coefficients measured at 1000 W/m².")
        elif not {"i_sc", "v_oc", "i_mp", "v_mp", "p_mp"} <= set(value):
            found.notes.append("pvlib's other models need Isc, Voc, Imp and Vmp.")
        else:
            _add_diode_models(found, cells_in_series, ideality, technology)
    if found.blocks and grid is None:
        found.notes.append("How each model behaves in other light is its own: that takes a grid to measure.")
    return PvlibParameters(**found.blocks, notes=tuple(found.notes), misfits=found.misfits)


def _add_power_models(found: _Gathered, grid: GridModel | None) -> None:
    if power := found.measured.value.get("p_mp"):
        gamma = found.measured.slope["p_mp"] / power
        arguments = {"pdc0": power, "gamma_pdc": gamma, "temp_ref": 25.0}
        found.add("pvwatts_dc", arguments, lambda t, g: {"p_mp": power * g / 1000 * (1 + gamma * (t - 25))})
    if grid:
        # On the scale of pdc0, so that the two can be used together.
        nominal = power or grid.nominal_power
        remark = f"Its result times {nominal:.5g} W, times the irradiance over 1000 W/m², is the power."
        arguments = {**grid.adr, "k_a": grid.nominal_power / nominal}
        found.add("pvefficiency_adr", arguments, lambda t, g: {"p_mp": grid.by_adr(t, g)}, remark)


def _add_diode_models(found: _Gathered, cells: int | None, ideality: float | None, technology: str | None) -> None:
    measured, value, slope = found.measured, found.measured.value, found.measured.slope
    if ideality is None:
        junctions = max(round(value["v_oc"] / cells / _FILM_JUNCTION_V), 1) if cells else 1
        ideality = _FILM_IDEALITY * junctions if technology in _CELL_TYPES else _IDEALITY
    module = sandia.module_of(measured, cells, ideality)
    found.add("sapm", module, sandia.model_of(module), "" if cells else "Its cells are a guess, which N makes up for.")
    if not cells:
        found.notes.append("pvlib's diode models need the number of cells in series.")
        return
    try:
        sheet = Datasheet(
            value["i_sc"], value["v_oc"], value["i_mp"], value["v_mp"], cells, slope["i_sc"], slope["v_oc"]
        )
        first = desoto.with_voc(sheet, ideality)
    except InputError as error:
        found.notes.append(str(error))
        return
    best = first
    with suppress(InputError, np.linalg.LinAlgError, ZeroDivisionError):  # then the misfit tells
        best = desoto.for_power(sheet, first, measured)
    found.add("calcparams_desoto", best, desoto.model_of(best))
    if fitted := desoto.for_fitter(sheet, first):
        found.add("fit_desoto", fitted[0], desoto.model_of(fitted[1]))
    else:
        found.notes.append("fit_desoto is left out, because pvlib's solver finds no diode for these values.")
    gamma = {"gamma_pmp": 100 * slope["p_mp"] / value["p_mp"], "celltype": _CELL_TYPES.get(technology or "", "monoSi")}
    found.blocks["fit_cec_sam"] = vars(sheet) | gamma
    found.notes.append(
        "fit_cec_sam is given the measured coefficients. It needs PySAM, so it was not tried. On real modules its Pmp "
        "coefficient came out steeper, by up to 0.02 %/K for silicon and 0.05 for thin films. It changes those of Isc "
        "and Voc by the Adjust that it returns, in percent."
    )
    if measured.grid:
        gaps = (_SILICON_GAP_EV, *([sum(g.ev for g in physics.technology(technology).gaps)] if technology else []))
        if arguments := pvsyst.fit_pvsyst(measured, cells, gaps):
            found.add("calcparams_pvsyst", arguments, pvsyst.model_of(arguments))
        else:
            found.notes.append(
                "pvlib finds no PVsyst model. It needs all key points, and several irradiances at 25 °C."
            )
