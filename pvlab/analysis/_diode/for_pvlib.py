"""Measured coefficients under the names, and in the units, that pvlib's models take."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pvlab._model import SCALE_WITH_CURRENT, Coefficient
from pvlab.errors import InputError
from pvlab.physics import Datasheet, thermal_voltage, voc_intercept
from pvlab.physics._module import diode_through, voc_slope_at_fixed_saturation

ONE_SUN_BAND = 0.02
DESOTO_GAMMA = 3  # pvlib's saturation current goes as T³


@dataclass(frozen=True)
class PvlibParameters:
    """Keyword arguments for pvlib, all at 25 °C. A model whose inputs were not measured is empty."""

    pvwatts_dc: Mapping[str, float] = field(default_factory=dict)  # pvsystem.pvwatts_dc
    fit_desoto: Mapping[str, float] = field(default_factory=dict)  # ivtools.sdm.fit_desoto
    fit_cec_sam: Mapping[str, float] = field(default_factory=dict)  # ivtools.sdm.fit_cec_sam, less celltype
    calcparams_desoto: Mapping[str, float] = field(default_factory=dict)  # pvsystem.calcparams_desoto
    sapm: Mapping[str, float] = field(default_factory=dict)  # the entries of pvsystem.sapm's `module`
    notes: tuple[str, ...] = ()


def pvlib_parameters(
    coefficients: Mapping[str, Coefficient],
    *,
    irradiance_w_m2: float | None,
    reference_temperature_c: float = 25.0,
    cells_in_series: int | None = None,
    ideality: float | None = None,
) -> PvlibParameters:
    """Convert one fit. Its currents must be in A, not densities. `ideality` is a diode fit's, if any."""
    if irradiance_w_m2 is None or abs(irradiance_w_m2 / 1000 - 1) > ONE_SUN_BAND:
        return PvlibParameters(notes=("pvlib's models take coefficients measured at 1000 W/m².",))
    value, slope = {}, {}
    for key, line in coefficients.items():
        to_one_sun = 1000 / irradiance_w_m2 if key in SCALE_WITH_CURRENT else 1.0
        slope[key] = to_one_sun * line.slope_per_k
        value[key] = to_one_sun * line.value_at_reference + slope[key] * (25 - reference_temperature_c)
    value = {key: found for key, found in value.items() if found > 0}

    pvwatts = {}
    if "p_mp" in value:
        pvwatts = {"pdc0": value["p_mp"], "gamma_pdc": slope["p_mp"] / value["p_mp"], "temp_ref": 25.0}
    if not {"i_sc", "v_oc", "i_mp", "v_mp", "p_mp"} <= set(value):
        return PvlibParameters(pvwatts, notes=("pvlib's other models need Isc, Voc, Imp and Vmp.",))
    sapm = {
        "Isco": value["i_sc"],
        "Impo": value["i_mp"],
        "Voco": value["v_oc"],
        "Vmpo": value["v_mp"],
        "Aisc": slope["i_sc"] / value["i_sc"],
        "Aimp": slope["i_mp"] / value["i_mp"],
        "Bvoco": slope["v_oc"],
        "Bvmpo": slope["v_mp"],
    }
    if not cells_in_series:
        note = "pvlib's diode models need the number of cells in series."
        return PvlibParameters(pvwatts, sapm=sapm, notes=(note,))
    sheet = {key: value[key] for key in ("i_sc", "v_oc", "i_mp", "v_mp")}
    sheet |= {"cells_in_series": cells_in_series, "alpha_sc": slope["i_sc"], "beta_voc": slope["v_oc"]}
    cec = sheet | {"gamma_pmp": 100 * pvwatts["gamma_pdc"]}
    try:
        desoto = _desoto(Datasheet(**sheet), ideality or 1.2)  # type: ignore[arg-type]
    except InputError as error:
        return PvlibParameters(pvwatts, sheet, cec, sapm=sapm, notes=(str(error),))
    note = "calcparams_desoto reproduces the Isc and Voc coefficients; its Pmp coefficient is the model's own."
    return PvlibParameters(pvwatts, sheet, cec, desoto, sapm, (note,))


def _desoto(sheet: Datasheet, ideality: float) -> dict[str, float]:
    diode = diode_through(sheet, ideality)
    # pvlib divides the gap by kT, not by n·kT, so the true gap gives a wrong Voc coefficient unless n is 1
    # (Green's Eq. 26). EgRef is therefore the value that gives the measured coefficient.
    slope = (sheet.beta_voc or 0.0) - voc_slope_at_fixed_saturation(diode, sheet)
    gap_ev = thermal_voltage(25.0) * (voc_intercept(sheet.v_oc, slope) / diode.nNsVth - DESOTO_GAMMA)
    return {
        "alpha_sc": sheet.alpha_sc,
        "a_ref": diode.nNsVth,
        "I_L_ref": diode.photocurrent,
        "I_o_ref": diode.saturation_current,
        "R_sh_ref": diode.resistance_shunt,
        "R_s": diode.resistance_series,
        "EgRef": gap_ev,
        "dEgdT": 0.0,
    }
