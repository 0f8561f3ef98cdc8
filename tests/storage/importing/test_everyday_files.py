"""Headers and columns that sit close to the right ones, and were once taken for them or lost."""

import random

import numpy as np
import pytest

from pvlab import InputError, analyze
from pvlab.storage.importing._formats import limits
from tests.storage.importing.samples import assert_is_sample, codes_in, curves_in, lines, write

HEADERS = {
    "value before key": "4.00\tCell area (cm2)\n45\tTemperature (C)\n",
    "value, mark, key": "4.00 ; area [cm2]\n45.0 ; temperature [C]\n",
    "value, unit, key": "4 cm2 area\n318.15 K temperature\n",
    "numbered sensors": "Temperature 1 (C)\t45\nTemperature 2 (C)\nArea 1 (cm2)\t4\n",
    "numbered list": "1\tVoltage (V)\n2\tCurrent (A)\n3\tTemperature (C)\nT = 45 C\nA = 4 cm2\n",
    "thermocouple": "Temperature Thermocouple 1 (Deg C)\t45\nElectrode surface area: 4 cm2\n",
    "reference cell": "[Reference cell]\nT (C)\t24.8\nArea (cm2)\t1\n[Sample]\nT (C)\t45\nArea (cm2)\t4\n",
    "ends of a series": "Start temperature (C)\t15\nEnd temperature (C)\t65\nTemperature (C)\t45\nArea: 2 x 2 cm\n",
    "corrected to": "Corrected temperature (C)\t25\nMeasured temperature (C)\t45\nSize\t20 mm x 20 mm\n",
    "current and target": "Target temperature (C)\t25\nCurrent temperature (C)\t45\nA (cm2)\t4\n",
    "a sensor's channel": "Temperature sensor: 2\nBacksheet temperature (C)\t45\nArea (cm2)\t4\n",
    "leader dots": "Cell temp ........ 45.0 degC\nCell area ........ 4.00 sq cm\n",
    "sentence": "Curve measured at 45 C, area 4 cm2\n",
    "titles": "2023 temperature test\nReference cell area 1 cm2\nT = 45 C\nArea = 4 cm2\n",
    "unspaced": "环境温度：22 ℃\n测试温度：45 ℃\n电池面积：4 cm2\n",
}


@pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
def test_a_header_gives_the_cells_temperature_and_area(header, tmp_path):
    (curve,) = curves_in(write(tmp_path, header + "V (V)\tI (A)\n" + lines("{v}\t{i}", 45)))
    assert (curve.temperature_c, curve.area_cm2) == pytest.approx((45, 4))


@pytest.mark.parametrize(
    "names", ["Outdoor temp (C),Panel temp (C)", "T water (C),T surface (C)", "T1 (C),Tavg (C)", "T corr (C),T (C)"]
)
def test_the_cells_temperature_column_is_taken_though_it_comes_second(names, tmp_path):
    path = write(tmp_path, f"{names},Voc (V),Ik (A)\n25,30,0.65,0.14\n25,50,0.61,0.15\n")
    assert [(curve.temperature_c, curve.stated["i_sc"]) for curve in curves_in(path)] == [(30, 0.14), (50, 0.15)]


@pytest.mark.parametrize("name", ["Voc corr (V)", "Voc@25C (V)"])
def test_a_voc_corrected_to_one_temperature_does_not_hide_the_coefficient(name, tmp_path):
    path = write(tmp_path, f"T (C),Voc (V),{name}\n30,0.65,0.660\n50,0.61,0.661\n")
    assert [curve.stated["v_oc"] for curve in curves_in(path)] == [0.65, 0.61]
    assert codes_in(path) == {"unit_assumed"}
    assert [curve.stated["v_oc"] for curve in curves_in(path, columns={"v_oc": 3})] == [0.660, 0.661]


def test_a_raw_curve_is_preferred_to_a_translated_one(tmp_path):
    path = write(tmp_path, "Vraw (V),Iraw (A),Vcorr (V),Icorr (A)\n" + lines("{v},{i45},{set_v},{i}"))
    (curve,) = curves_in(path)
    assert_is_sample(curve, 45)
    assert codes_in(path) == {"unit_assumed"}


def test_numbers_under_a_heading_are_temperatures(tmp_path):
    path = write(tmp_path, "Current (mA) at temperature (K)\nV (V),298.15,318.15\n" + lines("{v},{ma25},{ma45}"))
    for curve, celsius in zip(curves_in(path), (25, 45), strict=True):
        assert curve.temperature_c == pytest.approx(celsius)
        assert_is_sample(curve, celsius)


def test_a_current_without_its_sign_is_used_where_there_is_no_other(tmp_path):
    path = write(tmp_path, "V (V),|I| (A)\n" + lines("{v},{i}").replace(",-", ","))
    (curve,) = analyze(path).to_json()["devices"][0]["curves"]
    assert (curve["v_oc"], curve["i_sc"]) == pytest.approx((0.66, 0.14), rel=1e-3)


def test_points_in_random_order_are_one_curve(tmp_path):
    rows = lines("{v},{i}").splitlines(keepends=True)
    random.Random(2).shuffle(rows)
    (curve,) = curves_in(write(tmp_path, "V (V),I (A)\n" + "".join(rows)))
    assert_is_sample(curve)


def test_results_as_keys_and_values_are_rows_but_the_header_of_a_lost_curve_is_not(tmp_path):
    text = "Area: 4 cm2\nT = 30 C, Voc = 650 mV\nT = 50 C, Voc = 610 mV\n"
    found = [(curve.temperature_c, curve.stated["v_oc"], curve.area_cm2) for curve in curves_in(write(tmp_path, text))]
    np.testing.assert_allclose(found, [(30, 0.65, 4), (50, 0.61, 4)])
    with pytest.raises(InputError, match="no I-V data"):
        curves_in(write(tmp_path, text + "V (V),I (A)\n"))


@pytest.mark.parametrize(
    ("text", "costly"),
    [
        ("T (C),Voc (V)\n" + "25,0.6\n" * 6, "blocks.make_columns"),
        ("V (V),I (A)\n" + lines("{v},{i}") * 6, "sweeps.Entry"),
        ("Sweep,V (V),I (A)\n" + "".join(lines(f"{n},{{v}},{{i}}") for n in range(6)), "sweeps._sweeps_in"),
    ],
    ids=["rows", "sweeps", "named sweeps"],
)
def test_too_many_curves_are_refused_before_they_are_built(text, costly, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CURVES", 5)
    monkeypatch.setattr(f"pvlab.storage.importing._layout.{costly}", None)
    with pytest.raises(InputError, match="limit of 5"):
        curves_in(write(tmp_path, text))
