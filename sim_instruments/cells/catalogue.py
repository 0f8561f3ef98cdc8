"""The built-in cells. Gaps, Jsc and Voc are those of `pvlab.physics.TECHNOLOGIES`.

γ, the absorption and collection terms and the resistances are tuned to the published coefficients there.
"""

from typing import Any

from pvlab.physics import TECHNOLOGIES


def _junction(name: str, index: int = 0, /, **tuned: Any) -> dict[str, Any]:
    kind = TECHNOLOGIES[name]
    gap = kind.gaps[index]
    typical = {"j_sc_ma_cm2": kind.j_sc_ma_cm2, "v_oc": kind.v_oc}
    return {"gap_ev": gap.ev, "gap_slope_mev_k": 1e3 * gap.slope_ev_k, **typical, **tuned}


_SILICON_EDGE = {"edge_width_ev": 0.03}  # indirect, so phonons help and the edge is soft
_FILM = {"heat_capacity_j_m2k": 10.0}

DESIGNS: dict[str, dict[str, Any]] = {
    "perc": _junction(
        "perc", **_SILICON_EDGE, absorption_exponent=1.7, gamma=2.0, series_ohm_cm2=0.55, series_ppm_k=6000
    ),
    "hjt": _junction(
        "hjt",
        **_SILICON_EDGE,
        absorption_exponent=0.75,
        gamma=3.3,
        second_diode_share=0.02,
        shunt_ohm_cm2=3e4,
        series_ohm_cm2=0.45,
        series_ppm_k=-500,  # carriers cross the amorphous layers more easily when warm
        heat_capacity_j_m2k=230.0,
    ),
    "gaas": _junction(
        "gaas",
        edge_width_ev=0.01,
        collection_ppm_k=150,
        gamma=3.0,
        second_diode_share=0.15,
        shunt_ohm_cm2=1e5,
        series_ohm_cm2=0.6,
        series_ppm_k=2000,
        area_cm2=1.0,
        heat_capacity_j_m2k=614.0,
    ),
    "cdte": _junction(
        "cdte",
        **_FILM,
        edge_width_ev=0.015,
        gamma=-1.0,
        ideality=1.5,
        shunt_ohm_cm2=4000,
        series_ohm_cm2=1.9,
        series_ppm_k=-19_000,  # the barrier at the back contact
        soak_series_ohm_cm2=1.0,
        area_cm2=1.0,
        glass_mm=3.2,
    ),
    "cigs": _junction(
        "cigs",
        **_FILM,
        edge_width_ev=0.03,
        v_oc=0.63,  # that of the modules whose coefficients are published
        gamma=2.5,
        ideality=1.2,
        shunt_ohm_cm2=3000,
        series_ohm_cm2=0.9,
        series_ppm_k=-25_000,  # the barrier at the buffer layer
        area_cm2=1.0,
        glass_mm=2.0,
    ),
    "asi": _junction(
        "asi",
        **_FILM,
        edge_width_ev=0.05,
        absorption_exponent=1.5,
        gamma=0.8,
        ideality=1.5,
        shunt_ohm_cm2=3000,
        field_loss=0.18,
        field_loss_activation_ev=0.08,
        series_ohm_cm2=3.0,
        series_ppm_k=-10_000,
        area_cm2=1.0,
        glass_mm=1.1,
    ),
    "perovskite": _junction(
        "perovskite",
        **_FILM,
        edge_width_ev=0.015,
        collection_ppm_k=400,
        gamma=6.0,
        ideality=1.4,
        shunt_ohm_cm2=5000,
        series_ohm_cm2=2.8,
        series_ppm_k=-7000,
        ion_strength_per_v=3.5,
        ion_time_s=1.2,
        ion_activation_ev=0.3,
        loss_percent_per_h=1.0,
        area_cm2=1.0,
        glass_mm=1.1,
    ),
    "tandem": _junction(
        "tandem",
        j_sc_ma_cm2=19.8,
        v_oc=1.20,
        edge_width_ev=0.015,
        gamma=4.0,
        ideality=1.4,
        shunt_ohm_cm2=3e4,
        series_ohm_cm2=6.5,
        series_ppm_k=2500,
        area_cm2=1.0,
        heat_capacity_j_m2k=430.0,
        bottom=_junction(
            "tandem",
            1,
            **_SILICON_EDGE,
            j_sc_ma_cm2=19.2,
            v_oc=0.71,
            absorption_exponent=0.75,
            gamma=3.0,
            shunt_ohm_cm2=5e4,
        ),
    ),
    "tpv": _junction(
        "tpv",
        edge_width_ev=0.01,
        gamma=3.0,
        shunt_ohm_cm2=200,
        series_ohm_cm2=0.03,
        series_ppm_k=2000,
        area_cm2=0.25,
        heat_capacity_j_m2k=520.0,
    ),
}
