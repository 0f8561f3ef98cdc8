"""The physical model against closed-form results."""

import math

import numpy as np
import pytest

from sim_instruments.cells import make_cell
from sim_instruments.model.circuit import Source
from sim_instruments.model.junction import Junction
from sim_instruments.model.world import World
from sim_instruments.settings import Settings


def junction(glass_mm=0.0, capacity=279.0, front_loss=0.0):
    return Junction(
        heat_capacity_j_m2k=capacity, glass_mm=glass_mm, contact_w_m2k=1000, front_loss_w_m2k=front_loss, room_c=0.0
    )


def world(**settings):
    return World(make_cell("perc"), Settings(**settings), seed=0)


def test_a_wafer_warms_with_one_time_constant_whatever_the_step():
    whole, stepped = junction(), junction()
    whole.step(0.279, 900, 0, 0)
    for _ in range(100):
        stepped.step(0.00279, 900, 0, 0)
    assert whole.temperature_c == pytest.approx(0.9 * (1 - 1 / math.e)) == stepped.temperature_c


@pytest.mark.parametrize("seconds", [0.01, 0.1, 1.0])
def test_glass_warms_as_the_root_of_time_at_first(seconds):
    glass = junction(glass_mm=3.2, capacity=1.0)
    glass.step(seconds, 900, 0, 0)
    assert glass.temperature_c == pytest.approx(2 * 900 * math.sqrt(seconds / (math.pi * 2500 * 800)), rel=0.05)
    glass.step(1000, 900, 0, 0)
    assert glass.temperature_c == pytest.approx(900 * (1 / 1000 + 0.0032))


def test_the_room_pulls_a_dark_cell_and_a_ramp_leaves_it_behind():
    pulled, ramped = junction(front_loss=12), junction()
    pulled.step(100, 0, 50, 0)
    ramped.step(100, 0, 0, 0.4)
    assert pulled.temperature_c == pytest.approx(50 * 1000 / 1012)
    assert ramped.temperature_c == pytest.approx(40 - 0.4 * 0.279)


def test_delivered_power_does_not_heat_the_cell():
    lit = world(shutter="none", lamp="manual", front_loss_w_m2k=0)
    lit.advance_to(5)
    open_rise_k = lit.junction.temperature_c - lit.plate.temperature_c
    best = lit.cell.key_points(lit.junction.temperature_c, 1000)
    lit.source = Source(True, best["v_mp"], 1.0, 0.0)
    lit.advance_to(10)
    assert open_rise_k == pytest.approx(lit.cell.absorptance, abs=0.005)
    delivered_w_m2 = best["p_mp"] / (lit.cell.area_cm2 * 1e-4)
    assert lit.junction.temperature_c - lit.plate.temperature_c == pytest.approx(
        open_rise_k - delivered_w_m2 / 1000, abs=0.003
    )


def test_the_plate_slews_overshoots_and_settles_where_its_sensor_says():
    bench = world(sensor_offset_k=0.5, sensor_gain_error=0.01)
    bench.plate.set_point_c = 35.0
    bench.plate.switch(True)
    trace = []
    for second in range(1, 300):
        bench.advance_to(second)
        trace.append(bench.plate.sensed_c())
    assert 0.3 < np.diff(trace).max() < 0.5
    assert 0.02 < max(trace) - 35 < 0.5
    assert bench.plate.temperature_c == pytest.approx(25 + 9.5 / 1.01, abs=1e-3)


def test_the_lamp_has_the_stated_noise_and_drift():
    bench = world(shutter="none", lamp="manual", lamp_drift_per_h=0.36)
    currents = [bench.measure(Source(True, 0.0, 1.0, 0.0)).current for _ in range(1000)]
    assert np.std(currents) / -np.mean(currents) == pytest.approx(0.0005, rel=0.1)
    bench.advance_to(100)
    assert bench.irradiance_w_m2() == pytest.approx(1010)


def test_the_shutter_takes_its_travel_time():
    bench = world(lamp="manual", shutter_open_s=0.2, shutter_delay_s=0.01)
    bench.move_shutter(True)
    for time_s, irradiance in ((0.009, 0), (0.11, 500), (0.211, 1000)):
        bench.advance_to(time_s)
        assert bench.irradiance_w_m2() == pytest.approx(irradiance)
