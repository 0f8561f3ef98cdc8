import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pvlab import InputError
from pvlab.analysis import extract_many
from sim_instruments.cells import CELL_NAMES, make_cell
from tests.analysis.made_up import CELL, cell_at, exact, sweep

NAMES = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "ff")


def one(voltage, current, **more):
    found = extract_many([voltage], [current], **more)
    values = {name: float(getattr(found, name)[0]) for name in NAMES}
    return {name: value for name, value in values.items() if not np.isnan(value)}, set(found.flags[0])


def noisy(current, share, seed=0):
    return current + share * CELL[0] * np.random.default_rng(seed).normal(size=np.shape(current))


@st.composite
def cells(draw):
    """From a small cell to a module of 144, with fill factors from about 0.4 to 0.88."""
    in_series = draw(st.sampled_from([1, 36, 144]))
    current, v_oc = 10 ** draw(st.floats(-6, 1.3)), in_series * draw(st.floats(0.35, 1.2))
    scale = v_oc / draw(st.floats(10, 42))
    series, shunt = round(draw(st.floats(0, 0.25)), 4) * v_oc / current, 10 ** draw(st.floats(0.7, 5)) * v_oc / current
    return (current, current * np.exp(-v_oc / scale), series, shunt, scale)


@given(cells(), st.integers(40, 600), st.floats(-0.2, 0.03), st.floats(1.0, 1.12))
def test_any_diode_is_recovered(cell, points, start, stop):
    truth = exact(cell)
    values, flags = one(*sweep(cell, start * truth["v_oc"], stop * truth["v_oc"], points))
    assert (values, flags) == (pytest.approx(truth, rel=3e-4), set())


@given(cells(), st.sampled_from([1, -1]), st.sampled_from([1, -1]), st.integers(0, 99))
def test_sign_order_and_repeats_do_not_matter(cell, voltage_sign, current_sign, seed):
    voltage, current = sweep(cell, -0.05 * exact(cell)["v_oc"], 1.05 * exact(cell)["v_oc"], 81)
    order = np.random.default_rng(seed).permutation(np.r_[0:81, 0:81:3])
    values, flags = one(voltage_sign * voltage[order], current_sign * current[order])
    assert values == pytest.approx(one(voltage, current)[0], rel=1e-6)
    assert flags == ({"reversed_leads"} if voltage_sign < 0 else set())


@given(arrays(float, st.tuples(st.just(2), st.integers(0, 4), st.integers(0, 30))))
def test_rubbish_gets_a_flag_or_a_possible_value(readings):
    found = extract_many(*readings)
    for n, flags in enumerate(found.flags):
        values = np.array([getattr(found, name)[n] for name in NAMES])
        assert flags or np.isfinite(values).all()
        assert not (values <= 0).any() and not np.isinf(values).any() and not found.ff[n] > 1


@pytest.mark.parametrize("name", CELL_NAMES)
def test_coarse_steps_leave_no_bias_in_the_vmp_and_imp_coefficients(name):
    cell, temperatures = make_cell(name, custom={"loss_percent_per_h": 0}), np.arange(15, 66, 10)
    light = cell.usual_irradiance_w_m2
    step = min(0.02, cell.key_points(65, light)["v_oc"] / 28)
    voltage = np.arange(-0.04, 1.04 * cell.key_points(15, light)["v_oc"] + step, step)

    def steady(volts, temperature_c):
        cell.advance(1e7, temperature_c, light, volts)
        return cell.current(volts, temperature_c, light)

    found = extract_many(voltage, [[steady(volts, t) for volts in voltage] for t in temperatures])
    for quantity in ("v_mp", "i_mp", "p_mp"):
        truth = [cell.key_points(t, light)[quantity] for t in temperatures]
        assert abs(np.polyfit(temperatures, getattr(found, quantity) / truth, 1)[0]) < 10e-6


def test_the_maximum_is_fitted_rather_than_taken_from_the_best_sample():
    temperatures = np.arange(15, 66, 10)
    voltage, current = np.transpose([sweep(cell_at(t), -0.04, 0.70, 38) for t in temperatures], (1, 0, 2))
    truth = [exact(cell_at(t))["v_mp"] for t in temperatures]
    best_sample = voltage[0, (voltage * current).argmax(axis=1)]
    assert np.abs(best_sample - truth).max() > 2e-3
    assert extract_many(voltage, current).v_mp == pytest.approx(truth, abs=5e-5)


@pytest.mark.parametrize("share", [1e-4, 1e-3, 1e-2])
def test_noise_is_averaged_and_raises_no_flag(share):
    voltage, current = sweep()
    found = extract_many(voltage, noisy(np.tile(current, (300, 1)), share))
    assert not any(found.flags)
    for name in NAMES:
        assert np.sqrt(np.mean((getattr(found, name) / exact()[name] - 1) ** 2)) < 0.6 * share


@pytest.mark.parametrize("share", [0, 2e-4])
@pytest.mark.parametrize("limit", [0.05, 0.105, 0.13, 0.136])
def test_photocurrent_at_the_current_limit_is_seen_in_the_data(limit, share):
    voltage, current = sweep()
    values, flags = one(voltage, noisy(np.clip(current, -limit, limit), share))
    assert (values, flags) == ({"v_oc": pytest.approx(exact()["v_oc"], rel=1e-4)}, {"compliance"})


def test_a_source_that_holds_the_cell_at_its_limit_is_seen():
    voltage, current = sweep()
    held = np.interp(-0.105, -current, voltage)
    values, flags = one(np.maximum(voltage, held), np.minimum(current, 0.105))
    assert "compliance" in flags and set(values) <= {"v_oc"}


def test_the_sources_own_report_of_compliance_is_believed():
    voltage, current = sweep()
    values, flags = one(voltage, np.minimum(current, 0.1399), in_compliance=[current > 0.1399])
    assert flags == {"compliance"} and "i_sc" not in values


@pytest.mark.parametrize("is_reported", [False, True])
@pytest.mark.parametrize("limit", [0.02, 0.2])
def test_a_plateau_past_voc_is_harmless(limit, is_reported):
    voltage, current = sweep(stop=1.0)
    reported = [current < -limit] if is_reported else None
    assert one(voltage, np.maximum(current, -limit), in_compliance=reported) == (
        pytest.approx(exact(), rel=1e-4),
        set(),
    )


@pytest.mark.parametrize("places", [3, 4])
def test_rounded_readings_are_not_taken_for_compliance(places):
    voltage, current = sweep((0.14, 1e-11, 0.1, 1e9, CELL[4]))
    values, flags = one(voltage, current.round(places))
    assert (values["p_mp"], flags) == (pytest.approx(exact()["p_mp"], rel=0.01), set())


@pytest.mark.parametrize("code", [9.91e37, -9.91e37, np.inf])
@pytest.mark.parametrize("where", [0, 10, 123, 142, 150])
def test_an_overflow_code_is_flagged_and_harms_nothing(code, where):
    voltage, current = sweep()
    current[where] = code
    assert one(voltage, current) == (pytest.approx(exact(), rel=1e-4), {"overflow"})


@pytest.mark.parametrize("wild", [np.nan, 0.0, 0.2, -5.0])
@pytest.mark.parametrize("where", [0, 10, 60, 123, 150])
def test_one_missing_or_wild_reading_harms_nothing(where, wild):
    voltage, current = sweep()
    current[where] = wild
    assert one(voltage, current) == (pytest.approx(exact(), rel=1e-3), set())


@pytest.mark.parametrize("fault", ["probe lifts", "light fails"])
@pytest.mark.parametrize("length", [2, 10, 151])
def test_a_fault_during_the_sweep_never_gives_a_wrong_number(fault, length):
    voltage, current = sweep()
    faulty = np.zeros(151) if fault == "probe lifts" else sweep((0.0, *CELL[1:]))[1]
    place = np.arange(151)
    currents = [np.where((place >= start) & (place < start + length), faulty, current) for start in range(151)]
    found = extract_many(voltage, noisy(np.array(currents), 1e-4))
    for name in NAMES:
        errors = np.abs(getattr(found, name) / exact()[name] - 1)
        assert np.flatnonzero(errors > 2e-3).tolist() == []
        assert all(flags for flags, error in zip(found.flags, errors, strict=True) if np.isnan(error))


def test_zeros_past_voc_from_a_load_that_cannot_sink_are_harmless():
    voltage, current = sweep(points=301)
    assert one(voltage, np.maximum(current, 0)) == (pytest.approx(exact(), rel=1e-4), set())


def test_a_gap_or_wide_steps_across_the_knee_spoil_only_the_maximum():
    voltage, current = sweep()
    current[(voltage > 0.5) & (voltage < 0.62)] = np.nan
    ends = pytest.approx({name: exact()[name] for name in ("i_sc", "v_oc")}, rel=2e-4)
    assert one(voltage, current) == (ends, {"too_few_points"})
    assert one(*sweep(points=16)) == (ends, {"too_few_points"})


@pytest.mark.parametrize(("stop", "kept"), [(0.3, 1), (0.57, 1), (0.60, 4), (0.645, 4)])
def test_a_sweep_that_stops_short_of_voc_gives_no_voc(stop, kept):
    values, flags = one(*sweep(stop=stop))
    assert flags == {"voc_not_reached"}
    assert values == pytest.approx({name: exact()[name] for name in ("i_sc", "i_mp", "v_mp", "p_mp")[:kept]}, rel=1e-4)


def test_a_sweep_that_starts_late_gives_no_isc():
    values, flags = one(*sweep(start=0.1))
    assert flags == {"isc_not_reached"}
    assert values == pytest.approx({name: exact()[name] for name in ("v_oc", "i_mp", "v_mp", "p_mp")}, rel=1e-4)


def test_short_extrapolations_are_made():
    assert one(*sweep(start=0.02, stop=0.656)) == (pytest.approx(exact(), rel=1e-4), set())


@pytest.mark.parametrize("points", [0, 1, 3, 5, 8, 11])
def test_too_few_points_are_refused(points):
    assert one(*sweep(points=points)) == ({}, {"too_few_points"})


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("start", [-0.5, 0.0, 0.1])
@pytest.mark.parametrize(("share", "offset"), [(0, 0), (1e-4, 0), (1e-6, 2e-7), (1e-6, -2e-7)])
def test_a_dark_curve_is_named(sign, start, share, offset):
    voltage, current = sweep((0.0, *CELL[1:]), start=start)
    assert one(voltage, sign * noisy(current + offset, share)) == ({}, {"dark"})


def test_a_dim_curve_swept_far_past_voc_is_not_dark():
    dim = (0.0014, *CELL[1:3], 1e5, CELL[4])
    assert one(*sweep(dim, stop=0.9)) == (pytest.approx(exact(dim), rel=1e-4), set())


@pytest.mark.parametrize("current", [np.zeros(151), noisy(np.zeros(151), 1e-6), np.linspace(-0.05, 0.7, 151)])
def test_an_open_or_a_resistor_is_dead(current):
    assert one(np.linspace(-0.05, 0.7, 151), current) == ({}, {"dead"})


@pytest.mark.parametrize("shunt_ohm", [0.1, 1.0, 3.0])
def test_a_shunted_cell_gets_no_fill_factor(shunt_ohm):
    assert one(*sweep((*CELL[:3], shunt_ohm, CELL[4]))) == ({}, {"shunted"})


def test_two_branches_that_differ_are_not_blended():
    voltage, current = sweep()
    back = sweep((0.95 * CELL[0], *CELL[1:]))[1]
    there_and_back = np.r_[voltage, voltage[::-1]]
    assert one(there_and_back, np.r_[current, back[::-1]]) == ({}, {"mixed_sweeps"})
    assert one(there_and_back, np.r_[current, current[::-1]]) == (pytest.approx(exact(), rel=1e-4), set())


def test_absolute_values_are_unfolded():
    voltage, current = sweep()
    assert one(voltage, np.abs(current)) == (pytest.approx(exact(), rel=1e-4), set())


@pytest.mark.parametrize(
    "shape",
    [
        lambda v: 1.02 / (1 + np.exp((v - 0.45) / 0.08)) - 0.02 * np.exp((v - 0.9) / 0.1) - 0.02,  # an S
        lambda v: np.maximum(1 - np.exp((v - 0.5) / 0.02), 0.6 - 0.6 * np.exp((v - 0.95) / 0.04)),  # a bypass diode
    ],
)
def test_curves_that_are_no_single_diode(shape):
    fine, voltage = np.linspace(0, 1, 200_001), np.linspace(-0.1, 1, 111)
    values, flags = one(voltage, shape(voltage))
    truth = [shape(0.0), fine[np.abs(shape(fine)).argmin()], (fine * shape(fine)).max()]
    assert ([values[name] for name in ("i_sc", "v_oc", "p_mp")], flags) == (pytest.approx(truth, rel=1e-3), set())


def test_a_curve_gives_the_same_in_any_company():
    curves = [sweep(points=60), sweep(points=5), (np.full(9, np.nan),) * 2, sweep(points=2000), sweep(stop=0.6)]
    curves = [(voltage, noisy(current, 1e-3)) for voltage, current in curves]
    together = extract_many(*zip(*curves, strict=True))
    assert together.flagged("too_few_points").tolist() == [False, True, True, False, False]
    alone = [one(*curve)[0].get("p_mp", np.nan) for curve in curves]
    assert together.p_mp == pytest.approx(alone, rel=1e-9, nan_ok=True)


def test_the_callers_arrays_are_left_alone():
    voltage, current = (values[None, ::-1].copy() for values in sweep())
    current[0, 5] = np.nan
    voltage.flags.writeable = current.flags.writeable = False
    assert extract_many(voltage, current).v_oc == pytest.approx([exact()["v_oc"]], rel=1e-4)


@pytest.mark.parametrize(
    ("voltage", "current"),
    [([[0, 1]], [[0, 1, 2]]), (np.ones((2, 5)), np.ones((3, 5))), (["a"], ["b"]), (np.ones((2, 2, 2)),) * 2],
)
def test_shapes_that_do_not_fit_are_refused(voltage, current):
    with pytest.raises(InputError, match="must"):
        extract_many(voltage, current)
