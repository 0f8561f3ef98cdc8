import pytest

from pvlab._model.records import SweepRecord
from pvlab.analysis._thermal.junction import estimate_junctions, thermal_warnings
from pvlab.config import BenchFile

SLOPE = -2e-3
STILL_AIR = BenchFile(
    smu={"driver": "any"}, plate={"driver": "any"}, room={"front_loss_w_m2k": 10, "front_loss_uncertainty_w_m2k": 5}
)


def true_dark_c(plate_c, contact):
    return (contact * plate_c + 10 * 23) / (contact + 10)


def sweep(set_point_c, plate_c, *readings):
    return SweepRecord(0, "forward", 0.0, "", set_point_c, 1000, plate_c, SLOPE, [], [], [], [], *readings)


def step(plate_c, contact, cooled_k=None):
    """The heat balance of a cell that absorbs 900 W/m² and loses 10 W/(m²K) to a room at 23 °C."""
    lit_plate_c = plate_c - (900 / contact if cooled_k is None else cooled_k)
    lit_c = true_dark_c(lit_plate_c, contact) + 900 / (contact + 10)
    target_v, v_oc = (0.68 + SLOPE * (t - 25) for t in (true_dark_c(plate_c, contact), lit_c))
    return sweep(plate_c, lit_plate_c, v_oc, plate_c, target_v, 1e-5, cooled_k is None), lit_c


def estimates(steps, **options):
    return estimate_junctions([conditions for conditions, _ in steps], None, [STILL_AIR] * len(steps), **options)


@pytest.mark.parametrize("contact", [100, 300, 1000, 3000])
def test_the_room_correction_is_exact_when_its_assumptions_are(contact):
    steps = [step(t, contact) for t in (15, 45, 75)]
    assert [t for t, _ in estimates(steps)] == pytest.approx([lit_c for _, lit_c in steps], abs=1e-6)
    assert [e.uncorrected_c for _, e in estimates(steps)] == pytest.approx([15, 45, 75])


def test_a_plate_that_could_not_cool_enough_leaves_a_warmer_junction():
    steps = [step(15, 100, cooled_k=4), step(45, 100), step(75, 100)]
    assert estimates(steps)[0][0] == pytest.approx(steps[0][1], abs=1e-6)


def test_a_correction_left_out_moves_into_the_uncertainty():
    steps = [step(t, 300) for t in (15, 75)]
    temperature_c, estimate = estimates(steps, room_correction=False)[1]
    assert temperature_c == pytest.approx(75)
    assert abs(estimate.room_loss_shift_k) > 75 - steps[1][1]


@pytest.mark.parametrize(
    ("contacts", "words"), [((1000, 1000, 1000), None), ((1000, 1000, 600), "jumped"), ((150, 150, 150), "5.6 K")]
)
def test_poor_or_changing_contact_warns(contacts, words):
    steps = [step(t, contact) for t, contact in zip((15, 45, 75), contacts, strict=True)]
    found = thermal_warnings([c for c, _ in steps], [e for _, e in estimates(steps)], "perc")
    assert [(f.code, words in f.message) for f in found] == ([("poor_thermal_contact", True)] if words else [])
