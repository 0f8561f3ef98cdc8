"""The calibration's arithmetic, on readings from a heat balance that is written out here."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from pvlab.analysis._calibration.bench_values import calibrated
from pvlab.analysis._calibration.front_loss import HeatPoint
from pvlab.config import BenchFile, CalibrationPlan
from pvlab.errors import BenchError

BENCH, DAY = BenchFile(smu={"driver": "any"}, plate={"driver": "any"}), date(2026, 1, 2)


def points(loss=18.0, room_c=21.0, held=600.0, loose=120.0, shortfall=0.0):
    def voc(plate_c, contact, heat_w_m2):
        surface_c = plate_c + shortfall * (room_c - plate_c)

        def balance(t):
            return contact * (surface_c - t) + heat_w_m2 - loss * (1 + 0.004 * (t - 70)) * (t - room_c)

        return 0.68 * (1 - 2850e-6 * (brentq(balance, -50, 200) - 25))

    return [
        HeatPoint(contact == held, t, voc(t, contact, 0), t, voc(t, contact, 900), 2e-5)
        for t in (25, 47.5, 70)
        for contact in (held, loose)
    ]


@given(loss=st.floats(8, 40), room_c=st.floats(15, 32), held=st.floats(250, 3000), loose=st.floats(60, 160))
def test_the_front_loss_and_the_room_are_found(loss, room_c, held, loose):
    room = calibrated(BENCH, CalibrationPlan(), points(loss, room_c, held, loose), (), DAY).room
    assert room.front_loss_w_m2k == pytest.approx(loss, rel=0.01)
    assert (room.temperature_c, room.measured_on) == (pytest.approx(room_c, abs=0.4), DAY)
    assert 0.07 * loss < room.front_loss_uncertainty_w_m2k < 0.12 * loss


def test_a_thermometer_corrects_the_sensor_and_leaves_the_room_assumed():
    surface = [(25, 24.9), (50, 49.65), (75, 74.4)]
    found = calibrated(BENCH, CalibrationPlan(front_loss=False, surface=surface), [], surface, DAY)
    assert (found.sensor.surface_c(60), found.room) == (pytest.approx(59.55), BENCH.room)
    assert found.uncertainty.sensor_gain == pytest.approx(0.05 * 2**0.5 / 50, rel=0.01)


@pytest.mark.parametrize("front_loss", [True, False])
def test_a_certified_cell_gives_the_surfaces_shortfall(front_loss):
    plan = CalibrationPlan(front_loss=front_loss, certified_voc_ppm_per_k=-2850, certified_uncertainty_ppm_per_k=5.7)
    readings = [one for one in points(15, 23, shortfall=0.02) if front_loss or one.vacuum]
    found = calibrated(BENCH, plan, readings, (), DAY)
    assert found.sensor.gain == pytest.approx(-0.02, abs=5e-4)
    # Without the front loss, that of the bench file is a doubt of 2.5 in 600.
    assert found.uncertainty.sensor_gain == pytest.approx(0.0023 if front_loss else 0.0048, rel=0.2)


@pytest.mark.parametrize(
    ("plan", "readings", "surface", "words"),
    [
        ({}, points(loss=0.5), (), "no usable front loss"),
        ({}, points(held=1000, loose=990), (), "no usable front loss"),
        ({"certified_voc_ppm_per_k": -3500, "certified_uncertainty_ppm_per_k": 9}, points(), (), "certificate says"),
        ({}, points(), [(25, 25), (47.5, 45.7), (70, 70)], "mistyped"),
        ({}, points(), [(25, 25), (30, 30)], "span only 5 K"),
    ],
)
def test_a_result_that_cannot_be_right_is_refused(plan, readings, surface, words):
    with pytest.raises(BenchError, match=words):
        calibrated(BENCH, CalibrationPlan(**plan), readings, surface, DAY)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({"front_loss": False}, "Nothing is left"),
        ({"certified_voc_ppm_per_k": -2850}, "together"),
        ({"thermometer": True, "certified_voc_ppm_per_k": -2850}, "Choose one"),
        ({"temperatures_c": [25, 35]}, "must span"),
        ({"surface": [(25, 25), (70, 158)]}, "touches the plate"),
    ],
)
def test_a_plan_that_can_give_no_result_is_refused(plan, words):
    with pytest.raises(ValueError, match=words):
        CalibrationPlan(**plan)
