"""Let the cell confirm what an operator was trusted with: the filter, and which sample is on the plate."""

import math

from pvlab.errors import BenchError, Cause
from pvlab.procedures import opening
from pvlab.procedures.events import Notice
from pvlab.procedures.station import Station
from pvlab.procedures.sweeps import Sweeper
from pvlab.storage.runs.records import Probe

_ASKINGS = 3
_SMALLEST_SEEN_CHANGE = 0.03  # of the light; a smaller one could be lamp flicker


def change_light(station: Station, sweeper: Sweeper, irradiance_w_m2: float) -> None:
    """Set the irradiance. Where that is done by hand, ask again until the photocurrent has followed."""
    wanted = math.log(irradiance_w_m2 / station.irradiance_w_m2)
    if station.bench.lamp is not None or abs(wanted) < _SMALLEST_SEEN_CHANGE:
        station.set_irradiance(irradiance_w_m2)
        return
    before_w_m2, before_a = station.irradiance_w_m2, _photocurrent_a(station, sweeper)
    for _ in range(_ASKINGS):
        station.ask_for_light(irradiance_w_m2)
        ratio = _photocurrent_a(station, sweeper) / before_a
        # A current at its limit says nothing.
        if math.isnan(ratio) or abs(math.log(ratio) - wanted) < min(abs(wanted) / 2, 0.2):
            station.note_irradiance(irradiance_w_m2)
            return
        seen = (
            f"The cell's current says that the light is about {ratio * before_w_m2:.3g} W/m², not {irradiance_w_m2:g}."
        )
        station.emit(Notice(seen))
    raise BenchError(
        f"{seen} Check the filter, and that the light was at {before_w_m2:g} W/m² before it.", cause=Cause.LAMP
    )


def require_same_sample(earlier: Probe, probe: Probe) -> None:
    """Refuse to add another cell's curves to a resumed run."""
    warmer_k = probe.plate_c - earlier.plate_c
    # Voc falls by 0.1 to 0.5 % a kelvin, and by up to 8 % for each factor e of light.
    expected_v = earlier.edge_v * (1 - 0.003 * warmer_k)
    tolerance = 0.015 + 0.002 * abs(warmer_k) + 0.08 * abs(math.log(probe.irradiance_w_m2 / earlier.irradiance_w_m2))
    if abs(probe.edge_v - expected_v) > tolerance * earlier.edge_v:
        raise BenchError(
            f"This does not look like the sample that the run began with: Voc is {probe.edge_v:.3f} V at "
            f"{probe.plate_c:.0f} °C, and was {earlier.edge_v:.3f} V at {earlier.plate_c:.0f} °C. "
            "Put that sample back and resume again, or start a new run.",
            cause=Cause.SAMPLE,
        )


def _photocurrent_a(station: Station, sweeper: Sweeper) -> float:
    v_oc = opening.light_on(station)
    i_sc = sweeper.short_circuit_at(None)
    opening.light_off(station, v_oc)
    return i_sc if math.isnan(i_sc) else max(abs(i_sc), 1e-12)
