import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from pvlab.analysis._thermal.transient import NoLightEdge, fit_transient

VOC, SLOPE, THERMAL_V = 0.68, -2e-3, 0.0257
TIME = np.arange(2000) / 2000


def light(travel_s, smooth=False):
    share = np.clip((TIME - 0.1) / travel_s, 0, 1)
    return share**2 * (3 - 2 * share) if smooth else share


def record(share, heat_k, dark_v=0.0, noise_v=1e-4, seed=0):
    lit = VOC + THERMAL_V * np.log(np.maximum(share, 1e-30)) + SLOPE * heat_k
    return np.maximum(lit, dark_v) + np.random.default_rng(seed).normal(0, noise_v, len(TIME))


def wafer_heat(share, contact_w_m2k):
    keep = np.exp(-contact_w_m2k / 279 / 2000)
    return lfilter([1 - keep], [1, -keep], share) * 900 / contact_w_m2k


def fit(voltage):
    return fit_transient(TIME, voltage, set_point_c=25, irradiance_w_m2=1000)


def error_k(voltage):
    return (fit(voltage).target_v - VOC) / SLOPE


@given(
    travel_s=st.floats(0.005, 0.2),
    contact=st.floats(100, 2000),
    smooth=st.booleans(),
    dark_v=st.sampled_from([0.0, 0.4]),
    seed=st.integers(0, 1000),
)
def test_the_fit_finds_voc_before_any_heating(travel_s, contact, smooth, dark_v, seed):
    share = light(travel_s, smooth)
    voltage = record(share, wafer_heat(share, contact), dark_v, seed=seed)
    assert abs(error_k(voltage)) < 0.03 + 0.3 * travel_s
    assert fit(voltage).edge_s == pytest.approx(0.1 + travel_s / 2, abs=0.002 + 0.1 * travel_s)


@pytest.mark.parametrize(("travel_s", "peak_error_k"), [(0.01, -0.08), (0.2, 0.15)])
def test_the_highest_sample_is_biased_and_the_fit_is_not(travel_s, peak_error_k):
    voltage = record(light(travel_s), wafer_heat(light(travel_s), 300))
    assert (fit(voltage).peak_v - VOC) / SLOPE / peak_error_k > 0.5
    assert abs(error_k(voltage)) < 0.03


def test_the_surface_of_glass_heats_as_the_root_of_time():
    share = light(0.02)
    # 0.23 K after 100 ms, for 900 W/m² on glass.
    heat_k = np.convolve(np.diff(share, prepend=0), 0.72 * np.sqrt(TIME))[: len(TIME)]
    assert abs(error_k(record(share, heat_k))) < 0.03


def test_a_voc_that_keeps_rising_falls_back_to_the_peak():
    voltage = record(light(0.02), -2.0 * np.maximum(TIME - 0.1, 0))
    result = fit(voltage)
    assert result.fitted_v is None
    assert result.target_v == pytest.approx(VOC + 0.0036, abs=3e-4)


def test_overflow_codes_are_no_peak():
    voltage = record(light(0.02), wafer_heat(light(0.02), 1000))
    voltage[[700, 900]] = 9.91e37, -9.91e37
    assert abs(error_k(voltage)) < 0.03


@pytest.mark.parametrize(
    ("voltage", "words"),
    [
        (record(0 * TIME, 0), "should have come on"),
        (record(1 + 0 * TIME, 0), "already lit"),
        (-record(light(0.02), 0), "reversed"),
        (record(light(0.02) * ((TIME < 0.5) | (TIME > 0.6)), 0), "collapsed"),
    ],
)
def test_a_record_without_a_clean_edge_gives_no_number(voltage, words):
    with pytest.raises(NoLightEdge, match=words):
        fit(voltage)


def rebounding(share, covers):
    count, part = np.divmod((TIME - TIME[np.argmax(share == 1)]) / 0.012, 1)
    return share - (count >= 0) * covers * 0.5 ** count.clip(0) * np.sin(np.pi * part) ** 2


@given(
    covers=st.floats(0.05, 0.6), travel_s=st.floats(0.005, 0.15), contact=st.floats(200, 1500), seed=st.integers(0, 99)
)
def test_a_shutters_rebounds_do_not_move_the_target(covers, travel_s, contact, seed):
    share = rebounding(light(travel_s, smooth=True), covers)
    assert abs(error_k(record(share, wafer_heat(share, contact), noise_v=6e-5, seed=seed))) < 0.06


@given(mains_hz=st.sampled_from([49.9, 50.0, 60.1]), phase=st.floats(0, 6.3), crest_v=st.floats(0, 0.45))
def test_hum_moves_neither_the_edge_nor_the_target(mains_hz, phase, crest_v):
    share, wave = light(0.02), np.sin(2 * np.pi * mains_hz * TIME + phase)
    ripple = 1 + 0.014 * np.sin(4 * np.pi * mains_hz * TIME)
    found = fit(record(share * ripple, wafer_heat(share, 1000), dark_v=crest_v * wave.clip(0)) + 0.002 * wave)
    assert found.edge_s == pytest.approx(0.11, abs=0.006)
    assert abs(found.target_v - VOC) < 0.03 * -SLOPE and found.target_uncertainty_v < 0.02 * -SLOPE


def test_under_flicker_the_target_states_about_the_error_that_it_has():
    random, share, ratios = np.random.default_rng(0), light(0.02), []
    for seed in range(25):
        waves = np.sin(np.outer(TIME, 2 * np.pi * 10 ** random.uniform(0, 2, 60)) + random.uniform(0, 6.3, 60))
        found = fit(record(share * (1 + 7e-4 * waves.sum(axis=1)), wafer_heat(share, 1000), seed=seed))
        ratios.append((found.target_v - VOC) / found.target_uncertainty_v)
    assert 0.4 < np.sqrt(np.mean(np.square(ratios))) < 1.8
