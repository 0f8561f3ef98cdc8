"""A real lab's imperfections, each against its closed-form size."""

import math

import numpy as np
import pytest

from sim_instruments.cells import make_cell
from sim_instruments.model.circuit import Source
from sim_instruments.model.front_loss import rising_loss_w_m2k
from sim_instruments.model.world import World
from sim_instruments.settings import Settings, parse_settings
from sim_instruments.typical_lab import USUAL_RANGES

OPEN, THERMAL_V = Source(False, 0.0, 2.0, 0.0), 0.02552  # at 23 °C
ALWAYS_LIT = {"lamp": "manual", "shutter": "none", "lamp_noise": 0}


def world(cell=None, seed=0, set_point_c=None, **settings):
    made = World(make_cell("perc", custom=cell), Settings(**settings), seed)
    made.source = OPEN
    if set_point_c is not None:
        made.plate.set_point_c = set_point_c
        made.plate.switch(True)
    return made


def over(bench, times_s, read):
    return np.array([bench.advance_to(time_s) or read() for time_s in times_s])


def test_flicker_has_its_size_and_the_same_power_in_each_decade():
    light = world(lamp_flicker=0.002, lamp_noise=0).light
    times_s = np.random.default_rng(0).uniform(0, 1e5, 2000)
    assert np.std([light.flicker(t, 0) for t in times_s]) == pytest.approx(0.002, rel=0.1)
    # A mean over 4 s keeps what is slower than about 0.1 Hz: two of the five decades.
    assert np.std([light.flicker(t, 4) for t in times_s]) == pytest.approx(0.002 * math.sqrt(2 / 5), rel=0.1)


def test_ripple_is_at_twice_the_mains_and_a_whole_cycle_averages_it_out():
    light, times_s = world(lamp_ripple=0.01, lamp_noise=0, mains_hz=50).light, np.arange(100) / 1000
    seen = np.array([light.flicker(t, 0) for t in times_s])
    assert (seen.std(), np.abs(np.fft.rfft(seen - 1)).argmax() * 10) == (pytest.approx(0.01), 100)
    assert [light.flicker(t, 0.02) for t in times_s] == pytest.approx([1] * 100)


def test_a_lamp_settles_in_a_quarter_of_an_hour_and_an_arc_hops_between_two_levels():
    assert world(lamp_settling=0.02, **ALWAYS_LIT).light.irradiance_w_m2(900) == pytest.approx(1000 + 20 / math.e)
    light = world(arc_hop=0.01, **ALWAYS_LIT).light
    assert {round(light.irradiance_w_m2(t)) for t in range(0, 3000, 10)} == {990, 1000}


def test_coupled_hum_shows_across_a_dark_cells_shunt_and_series_hum_in_the_light():
    times_s = np.arange(1, 200) / 6000
    dark = world({"area_cm2": 0.1}, hum_na=300)
    assert over(dark, times_s, lambda: dark.measure(OPEN, 0.01).voltage).max() == pytest.approx(0.03, rel=0.05)
    lit = world(hum_mv=2, **ALWAYS_LIT)
    assert np.ptp(over(lit, 5 + times_s, lambda: lit.measure(OPEN, 0.01).voltage)) == pytest.approx(0.004, rel=0.02)


def test_a_blade_rebounds_twelve_milliseconds_apart():
    bench = world(shutter_bounce=0.4, lamp="manual", shutter_open_s=0.02, shutter_delay_s=0)
    bench.move_shutter(True)
    assert over(bench, [0.026, 0.038, 0.1], bench.irradiance_w_m2) == pytest.approx([600, 800, 1000], rel=0.03)


def test_a_plate_hunts_about_its_set_point():
    bench = world(set_point_c=40, plate_hunting_k=0.3, sensor_noise_k=0)
    readings = over(bench, range(300, 420), bench.plate.read_c)
    assert (readings.mean(), np.ptp(readings) / 2) == pytest.approx((40, 0.3), abs=0.02)


@pytest.mark.parametrize(("plate", "reached_c"), [({"plate_coldest_c": 17}, 17), ({"heater_only": True}, 23)])
def test_a_plate_that_cannot_cool_stalls(plate, reached_c):
    bench = world(set_point_c=10, **plate)
    bench.advance_to(400)
    assert bench.plate.read_c() == pytest.approx(reached_c, abs=0.05)


def test_the_surface_falls_short_of_a_sensor_that_lags():
    bench = world(set_point_c=73, surface_shortfall=0.015, plate_unevenness=0.005, front_loss_w_m2k=0, sensor_lag_s=2)
    bench.advance_to(30)
    assert bench.plate.temperature_c - bench.plate.sensed_c() == pytest.approx(2 * bench.plate.rate_k_s, rel=0.1)
    bench.advance_to(400)
    assert (bench.plate.read_c(), bench.junction.temperature_c) == pytest.approx((73, 72), abs=0.02)


def test_the_front_loss_is_radiation_alone_at_the_rooms_temperature():
    assert rising_loss_w_m2k(18, 70, 23) == pytest.approx(18)
    assert rising_loss_w_m2k(13, 23, 23) == pytest.approx(4 * 0.85 * 5.67e-8 * 296.15**3, rel=0.02)
    bench = world(set_point_c=70, front_loss_w_m2k=18, front_loss_rises=True)
    bench.advance_to(400)
    assert bench.junction.temperature_c == pytest.approx(70 - 47 * 18 / 1018, abs=0.02)


def test_a_module_heats_with_its_glass_capacity_over_its_backings_conductance():
    bench = world(set_point_c=23, cover_mm=3.2, backing_w_m2k=90, front_loss_w_m2k=0, **ALWAYS_LIT)
    early, late, settled = over(
        bench, [100, 200, 1000], lambda: bench.junction.temperature_c - bench.plate.temperature_c
    )
    resistance = 1 / 90 + 1 / 1000
    assert settled == pytest.approx(900 * resistance, rel=0.01)
    assert 100 / math.log((settled - early) / (settled - late)) == pytest.approx(6679 * (resistance + 0.0011), rel=0.05)


def test_voc_creeps_by_its_size_each_decade_and_the_dark_undoes_it_slowly():
    cell, volts = make_cell("cigs", custom={"creep_mv_per_decade": -2.0}), []
    for seconds, light in ((10, 1000), (90, 1000), (900, 1000), (60, 0)):
        cell.advance(seconds, 25, light, 0)
        volts.append(cell.voltage(0, 25, 1000))
    assert np.diff(volts)[:2] == pytest.approx([-0.002, -0.002], rel=0.1)
    assert 0 < volts[3] - volts[2] < 0.002


def test_stored_carriers_make_voc_decay_by_kt_in_each_lifetime():
    bench = world({"carrier_lifetime_ms": 2.0, "second_diode_share": 0.0}, **ALWAYS_LIT)
    bench.advance_to(1)
    bench.light.lamp_on = False
    volts = over(bench, 1 + np.arange(1, 101) * 4e-5, lambda: bench.measure(OPEN).voltage)
    assert volts[0] - volts[-1] == pytest.approx(2 * THERMAL_V, rel=0.05)


def test_a_capacitance_takes_a_current_in_proportion_to_the_sweeps_speed():
    def current_a(capacitance):
        bench = world({"capacitance_uf_cm2": capacitance})
        for step in range(1, 50):
            bench.source = Source(True, step * 1e-3, 1.0, 0.0)  # 1 V/s
            bench.advance_to(step * 1e-3)
        return bench.measure(bench.source).current

    assert current_a(100.0) - current_a(0.0) == pytest.approx(100e-6 * 4, rel=0.01)


def test_a_typical_lab_follows_its_seed_within_the_usual_sizes_and_yields_to_other_keys():
    labs = [parse_settings({"lab": "typical"}, seed) for seed in range(50)]
    for key, (least, most) in USUAL_RANGES.items():
        values = [getattr(lab, key) for lab in labs]
        assert least <= min(values) and max(values) <= most and np.ptp(values) > 0.7 * (most - least)
    chosen = parse_settings({"lab": "typical", "lab_seed": "3", "contact_w_m2k": "100"}, 9)
    assert chosen == labs[3].model_copy(update={"contact_w_m2k": 100.0, "lab_seed": 3})
