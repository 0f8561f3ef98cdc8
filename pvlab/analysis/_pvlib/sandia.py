"""The entries of the Sandia model (King et al. 2004). A grid gives those for irradiance; without one they are plain."""

from collections.abc import Mapping

import numpy as np

from pvlab._model import Floats
from pvlab.analysis._pvlib.misfit import Measured, Model
from pvlab.physics import thermal_voltage

_USUAL_CELL_V = 0.65  # only the product of the cells and their ideality counts


def model_of(module: Mapping[str, float]) -> Model:
    from pvlib.pvsystem import sapm

    return lambda temperature_c, irradiance_w_m2: sapm(irradiance_w_m2, temperature_c, module)


def module_of(measured: Measured, cells_in_series: int | None, ideality: float) -> dict[str, float]:
    value, slope = measured.value, measured.slope
    cells = cells_in_series or max(round(value["v_oc"] / _USUAL_CELL_V), 1)
    module = {
        **{"Isco": value["i_sc"], "Impo": value["i_mp"], "Voco": value["v_oc"], "Vmpo": value["v_mp"]},
        **{"Aisc": slope["i_sc"] / value["i_sc"], "Aimp": slope["i_mp"] / value["i_mp"]},
        **{"Bvoco": slope["v_oc"], "Bvmpo": slope["v_mp"], "Cells_in_Series": cells, "N": ideality},
        **{"C0": 1.0, "C1": 0.0, "C2": 0.0, "C3": 0.0, "Mbvoc": 0.0, "Mbvmp": 0.0},
    }
    if (grid := measured.grid) is None or not {"v_oc", "i_mp", "v_mp"} <= grid.values.keys():
        return module
    warmer_k, suns = grid.temperature_c - 25, grid.suns

    def beyond_line(name: str) -> Floats:
        return grid.values[name] - value[name] - slope[name] * warmer_k

    def least_squares(z: Floats, *columns: Floats) -> list[float]:
        return np.linalg.lstsq(np.column_stack(columns), z, rcond=1e-4)[0].tolist()

    dimming_v = thermal_voltage(grid.temperature_c) * np.log(suns)
    (ideality,) = least_squares(beyond_line("v_oc"), cells * dimming_v)
    c2, c3 = least_squares(beyond_line("v_mp"), cells * ideality * dimming_v, cells * (ideality * dimming_v) ** 2)
    (c1,) = least_squares(grid.values["i_mp"] / suns / (value["i_mp"] + slope["i_mp"] * warmer_k) - 1, suns - 1)
    return module | {"N": ideality, "C0": 1 - c1, "C1": c1, "C2": c2, "C3": c3}
