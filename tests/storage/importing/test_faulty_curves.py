"""Faults that give believable wrong numbers elsewhere, from the file to the result."""

import numpy as np
import pytest

import pvlab
from tests.storage.importing.samples import amperes, write

FINE = np.linspace(-0.05, 0.7, 151)


def rows(volts, current):
    return "".join(f"{v:.6g},{i:.8g}\n" for v, i in zip(volts, current, strict=True))


def device_of(tmp_path, body, above="", names="V (V),I (A)\n"):
    (device,) = pvlab.analyze(write(tmp_path, above + names + body)).devices
    return device


def codes(device):
    return {finding.code for finding in device.warnings}


def test_a_sweep_that_stops_short_has_no_voc(tmp_path):
    volts = FINE[FINE <= 0.6]
    (curve,) = device_of(tmp_path, rows(volts, amperes(volts=volts))).curves
    assert (curve.v_oc, curve.ff, curve.flags) == (None, None, ("voc_not_reached",))


def test_eight_points_and_a_dark_curve_give_no_fill_factor(tmp_path):
    (sparse,) = device_of(tmp_path, rows(FINE[::21], amperes(volts=FINE[::21]))).curves
    (dark,) = device_of(tmp_path, rows(FINE, amperes(volts=FINE, suns=0))).curves
    assert (sparse.ff, dark.ff, "too_few_points" in sparse.flags, "dark" in dark.flags) == (None, None, True, True)


def test_vmp_does_not_jump_with_coarse_steps(tmp_path):
    temperatures, coarse, dense = range(15, 66, 10), np.arange(-0.04, 0.73, 0.02), np.linspace(0.4, 0.65, 50_000)
    body = "".join(rows(coarse, amperes(t, coarse)).replace("\n", f",{t}\n") for t in temperatures)
    exact = [dense[np.argmax(dense * amperes(t, dense))] for t in temperatures]
    (fit,) = device_of(tmp_path, body, names="V (V),I (A),T (C)\n").fits
    assert fit.coefficients["v_mp"].slope_per_k == pytest.approx(np.polyfit(temperatures, exact, 1)[0], rel=0.01)


@pytest.mark.parametrize(("leads", "sign"), [(1, -1), (-1, 1), (-1, -1)])
def test_signs_and_swapped_leads_give_one_result_and_swapping_is_said(leads, sign, tmp_path):
    (curve,) = device_of(tmp_path, rows(leads * FINE, sign * amperes(volts=FINE))).curves
    assert (curve.v_oc, curve.i_sc) == pytest.approx((0.66, 0.14), rel=1e-3)
    assert ("reversed_leads" in curve.flags) == (leads < 0)


def test_a_weaker_return_branch_is_analysed_apart(tmp_path):
    body = rows(FINE, amperes(volts=FINE)) + rows(FINE[::-1], amperes(volts=FINE[::-1], suns=0.95))
    device = device_of(tmp_path, body, "T = 25 C\n")
    assert [curve.i_sc for curve in device.curves] == pytest.approx([0.14, 0.133], rel=1e-3)
    assert "hysteresis" in codes(device)


def test_an_overflow_code_stays_one_whatever_the_unit(tmp_path):
    current = amperes(volts=FINE) * 1e6
    current[40] = -9.91e37
    (curve,) = device_of(tmp_path, rows(FINE, current), names="V (V),I (uA)\n").curves
    assert "overflow" in curve.flags
    assert curve.i_sc == pytest.approx(0.14, rel=1e-3)


@pytest.mark.parametrize("above", ["Irradiance (W/m2),100\nArea (cm2),4\n", "Voc (V),0.72\n", "Isc (mA),14\n"])
def test_a_header_that_the_curve_contradicts_is_said(above, tmp_path):
    body = rows(FINE, amperes(volts=FINE))
    quiet = codes(device_of(tmp_path, body, "Irradiance (W/m2),1000\nArea (cm2),4\nVoc (V),0.66\nIsc (mA),140\n"))
    assert codes(device_of(tmp_path, body, above)) > quiet
