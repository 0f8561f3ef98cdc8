"""Band gaps, typical performance and published temperature coefficients of each kind of cell."""

from collections.abc import Mapping
from dataclasses import dataclass

from pvlab.errors import InputError
from pvlab.physics._constants import STANDARD_IRRADIANCE_W_M2, STANDARD_TEMPERATURE_C, Values, kelvin


@dataclass(frozen=True)
class Gap:
    """A band gap that is a straight line in temperature."""

    ev: float  # at 25 °C
    slope_ev_k: float

    def at(self, temperature_c: Values) -> Values:
        """The gap [eV] at a temperature."""
        return self.ev + self.slope_ev_k * (temperature_c - STANDARD_TEMPERATURE_C)

    @property
    def intercept_ev(self) -> float:
        """Eg0 of Green's Eq. 14: where the line meets 0 K. It is not the true gap at 0 K."""
        return self.ev - self.slope_ev_k * kelvin(STANDARD_TEMPERATURE_C)


@dataclass(frozen=True)
class Technology:
    """A kind of cell. Jsc, Voc and FF are typical at 25 °C, not records, and not from one source."""

    name: str
    label: str
    gaps: tuple[Gap, ...]  # one a junction, the top one first
    j_sc_ma_cm2: float
    v_oc: float
    ff: float
    published_ppm_per_k: Mapping[str, float]  # of i_sc, v_oc and p_mp, where a source was found
    source: str  # of the published coefficients
    spectrum: str = "am15g"  # the light that Jsc, Voc and FF hold under
    irradiance_w_m2: float = STANDARD_IRRADIANCE_W_M2

    @property
    def junctions(self) -> int:
        return len(self.gaps)

    @property
    def gap_intercept_ev(self) -> float:
        """Eg0, summed over the junctions."""
        return sum(gap.intercept_ev for gap in self.gaps)


SILICON = Gap(1.1247, -0.273e-3)  # Green 2003: 1.1242 eV at 300 K

TECHNOLOGIES: Mapping[str, Technology] = {
    technology.name: technology
    for technology in (
        Technology(
            "perc", "PERC silicon", (SILICON,), 40.5, 0.68, 0.81,
            {"i_sc": 380, "v_oc": -2830, "p_mp": -3790},
            "median of 21 LONGi LR6 modules in the CEC library",
        ),
        Technology(
            "hjt", "silicon heterojunction", (SILICON,), 39.5, 0.74, 0.83,
            {"i_sc": 300, "v_oc": -2500, "p_mp": -3070},
            "median of 84 VBHN (HIT) modules in the CEC library",
        ),
        Technology(
            "gaas", "GaAs", (Gap(1.424, -0.45e-3),), 29.5, 1.10, 0.85,
            {"p_mp": -800},
            "one thin-film module of Alta Devices, tested by NREL; Green's equations give about -1500",
        ),
        Technology(
            "cdte", "CdTe", (Gap(1.475, -0.44e-3),), 27.0, 0.86, 0.77,
            {"i_sc": 560, "v_oc": -2790, "p_mp": -2530},
            "median of 20 CdTe modules in the CEC library",
        ),
        Technology(
            "cigs", "CIGS", (Gap(1.15, -0.11e-3),), 35.5, 0.72, 0.78,
            {"i_sc": 100, "v_oc": -3300, "p_mp": -3500},
            "median of 38 Solar Frontier modules in the CEC library, at 0.63 V a cell",
        ),
        Technology(
            "asi", "amorphous silicon", (Gap(1.75, -0.45e-3),), 16.0, 0.88, 0.68,
            {"i_sc": 1000, "v_oc": -3700, "p_mp": -2090},
            "median of 25 triple-junction modules in the Sandia library",
        ),
        Technology(
            "perovskite", "perovskite", (Gap(1.58, 0.35e-3),), 23.5, 1.15, 0.80,
            {"i_sc": 9, "v_oc": -1430, "p_mp": -1740},
            "EPJ Photovoltaics 2025, article pv20240072, Table 5",
        ),
        Technology(
            "tandem", "perovskite on silicon", (Gap(1.68, 0.35e-3), SILICON), 19.5, 1.91, 0.80,
            {"v_oc": -1900, "p_mp": -2600},
            "typical values, not confirmed in a source",
        ),
        Technology(
            "tpv", "InGaAs thermophotovoltaic", (Gap(0.626, -0.33e-3),), 1000.0, 0.36, 0.68,
            {},
            "none found", "emitter", 10_000.0,
        ),
    )
}  # fmt: skip

# Emery et al. 1996, Table 1 [ppm/K]: silicon devices at one sun. The ranges for space and production
# cells are left out, because each holds a misprint.
EMERY_TABLE_1: Mapping[str, Mapping[str, float]] = {
    "PESC cell": {"v_oc": -2690, "i_sc": 650, "ff": -940, "p_mp": -3200},
    "monocrystalline module A": {"v_oc": -2817, "i_sc": 411, "ff": -1265, "p_mp": -3619},
    "monocrystalline module B": {"v_oc": -3413, "i_sc": 130, "ff": -1642, "p_mp": -5035},
    "multicrystalline module A": {"v_oc": -2632, "i_sc": 435, "ff": -1172, "p_mp": -3318},
    "multicrystalline module B": {"v_oc": -3675, "i_sc": 675, "ff": -1732, "p_mp": -4690},
    "multicrystalline module C": {"v_oc": -2925, "i_sc": 407, "ff": -1556, "p_mp": -3996},
    "thin-film silicon": {"v_oc": -2429, "i_sc": 493, "ff": -993, "p_mp": -2929},
    "concentrator cell": {"v_oc": -2584, "i_sc": 488, "ff": -1079, "p_mp": -2916},
}


def technology(name: str) -> Technology:
    """Look up a kind of cell by name, in any letter case.

    Parameters
    ----------
    name
        One of the keys of `TECHNOLOGIES`. Any other raises `InputError`.
    """
    try:
        return TECHNOLOGIES[name.lower()]
    except KeyError:
        raise InputError(f"Unknown technology {name!r}. Choose from {', '.join(TECHNOLOGIES)}.") from None
