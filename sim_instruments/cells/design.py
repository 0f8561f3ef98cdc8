"""The numbers that define a simulated cell, which are also the keys of a recipe's `[simulated_cell]`."""

from pydantic import BaseModel, ConfigDict, Field


class JunctionDesign(BaseModel):
    """One absorber and its two diodes. Values hold at 25 °C under the cell's usual light."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    gap_ev: float = Field(ge=0.3, le=3)
    gap_slope_mev_k: float = Field(ge=-1, le=1)
    j_sc_ma_cm2: float = Field(ge=0.01, le=1e5)
    v_oc: float = Field(ge=0.05, le=3)
    gamma: float = Field(ge=-10, le=15)  # of Green's Eq. 15
    ideality: float = Field(1.0, ge=0.5, le=4)
    second_diode_share: float = Field(0.05, ge=0, le=0.95)  # of the recombination at Voc; its ideality is 2
    shunt_ohm_cm2: float = Field(1e4, ge=0.1, le=1e12)
    edge_width_ev: float = Field(0.02, ge=0.002, le=0.2)
    absorption_exponent: float = Field(0.0, ge=-10, le=10)  # absorption near the edge goes as T to this power
    collection_ppm_k: float = Field(0.0, ge=-2000, le=2000)  # the same at all wavelengths
    # Carriers that need the junction's field are lost as forward bias flattens it.
    field_loss: float = Field(0.0, ge=0, le=0.5)  # share of the photocurrent, at Voc
    field_loss_activation_ev: float = Field(0.0, ge=0, le=0.5)  # warmth raises mobility times lifetime


class CellDesign(JunctionDesign):
    """A whole cell: its top or only junction, and everything round it."""

    area_cm2: float = Field(4.0, ge=1e-4, le=1e5)  # of all the cells in series together
    cells_in_series: int = Field(1, ge=1, le=1000)
    spectrum: str | None = None  # of the lamp; None for the cell's usual one
    series_ohm_cm2: float = Field(ge=1e-4, le=1e3)
    series_ppm_k: float = Field(0.0, ge=-30_000, le=30_000)
    absorptance: float = Field(0.9, ge=0.05, le=1)
    heat_capacity_j_m2k: float = Field(279.0, ge=1, le=1e5)  # of the wafer or film, without its glass
    glass_mm: float = Field(0.0, ge=0, le=20)
    bottom: JunctionDesign | None = None  # a second junction, lit through the first

    # Light soaking: a rested cell has more series resistance, and less Voc, than a soaked one.
    soak_series_ohm_cm2: float = Field(0.0, ge=0, le=1e3)
    soak_time_s: float = Field(1200.0, ge=0.01, le=1e7)
    soak_recovery_s: float = Field(20_000.0, ge=0.01, le=1e9)
    voc_creep_mv: float = Field(0.0, ge=-200, le=200)
    voc_creep_time_s: float = Field(60.0, ge=0.01, le=1e7)  # both ways: in the light and in the dark
    creep_mv_per_decade: float = Field(0.0, ge=-20, le=20)  # of the time under light; the dark undoes it slowly

    # Stored charge: in the depletion layer, and as carriers that have not yet recombined.
    capacitance_uf_cm2: float = Field(0.0, ge=0, le=1000)
    carrier_lifetime_ms: float = Field(0.0, ge=0, le=50)

    # Mobile ions follow the voltage late, and change the resistance to extraction until they have.
    ion_strength_per_v: float = Field(0.0, ge=0, le=5)
    ion_time_s: float = Field(1.0, ge=1e-3, le=1e4)
    ion_activation_ev: float = Field(0.0, ge=0, le=1)

    # Heat and light together take photocurrent for good. The rate holds at 85 °C under the usual light.
    loss_percent_per_h: float = Field(0.0, ge=0, le=1000)
    loss_activation_ev: float = Field(0.6, ge=0, le=2)
