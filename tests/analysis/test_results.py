"""JSON, tables and wording."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvlab._model import QUANTITIES, Curve
from pvlab._model.measured import SunsVocSeries
from pvlab._presentation.numbers import rounded
from pvlab.analysis._results import UnreadFile
from pvlab.report import _sections as sections
from pvlab.report._paperwork import Paperwork
from tests.analysis.made_up import TEMPERATURES, cell_at, curve_at, exact, results_of, row, sweep

CURVE_KEYS = {"temperature_c", "irradiance_w_m2", "i_sc", "j_sc_ma_cm2", "v_oc", "i_mp", "v_mp", "p_mp", "ff", "flags"}
COEFFICIENT_KEYS = {
    "relative_ppm_per_k",
    "expanded_uncertainty_ppm_per_k",
    "slope_per_k",
    "value_at_reference",
    "n_points",
}


def strict(results):
    return json.loads(json.dumps(results.to_json(), allow_nan=False))


odd = st.one_of(st.floats(0.01, 100), st.floats(), st.sampled_from([0.0, 25.0, 50.0, 75.0, 1000.0]))
rows = st.builds(
    Curve,
    stated=st.dictionaries(st.sampled_from(QUANTITIES), odd),
    temperature_c=st.one_of(st.floats(-50, 100), st.none(), odd),
    irradiance_w_m2=st.one_of(st.just(1000.0), st.none(), odd),
    area_cm2=st.none() | odd,
    current_unit=st.sampled_from(["A", "A/cm2", "unknown"]),
    direction=st.sampled_from([None, "forward", "reverse"]),
)


@given(st.lists(rows, max_size=14), st.sampled_from([None, "perc", "tandem"]), st.booleans())
def test_any_table_gives_json_with_every_key_and_no_nan(curves, technology, normalize):
    results = results_of(curves, {"normalize_isc": normalize}, technology=technology)
    (device,) = strict(results)["devices"]
    assert len(device["curves"]) == len(curves) and (device["fits"] or device["warnings"])
    assert all(set(curve) >= CURVE_KEYS for curve in device["curves"])
    for fit in device["fits"]:
        assert tuple(fit["coefficients"]) == QUANTITIES
        assert all(set(entry) >= COEFFICIENT_KEYS for entry in fit["coefficients"].values())
    assert sections.document(results, Paperwork())


@pytest.mark.parametrize(
    ("unit", "area_cm2", "known"),
    [
        ("A", 4.0, {"i_sc": 0.14, "j_sc_ma_cm2": 35, "p_mp": 0.0745, "efficiency": 0.186}),
        ("A", None, {"i_sc": 0.14, "p_mp": 0.0745}),
        ("A/cm2", 4.0, {"i_sc": 0.14, "j_sc_ma_cm2": 35, "p_mp": 0.0745, "efficiency": 0.186}),
        ("A/cm2", None, {"j_sc_ma_cm2": 35, "efficiency": 0.186}),
        ("unknown", 4.0, {}),
    ],
)
def test_amperes_are_given_only_where_they_are_known(unit, area_cm2, known):
    gain = {"A": 1, "A/cm2": 0.25, "unknown": 7}[unit]
    curves = [curve_at(t, gain=gain, current_unit=unit, area_cm2=area_cm2) for t in TEMPERATURES]
    (device,) = strict(results_of(curves))["devices"]
    curve, power = device["curves"][1], device["fits"][0]["coefficients"]["p_mp"]
    found = {key: curve[key] for key in ("i_sc", "j_sc_ma_cm2", "p_mp", "efficiency") if curve[key] is not None}
    assert found == pytest.approx(known, rel=2e-3)
    assert [curve["v_oc"], curve["ff"]] == pytest.approx([0.66014, 0.806], rel=1e-3)
    slope, value = np.polyfit(np.subtract(TEMPERATURES, 25), [exact(cell_at(t))["p_mp"] for t in TEMPERATURES], 1)
    assert power["relative_ppm_per_k"] == pytest.approx(1e6 * slope / value, abs=1)
    assert (power["slope_per_k"], power["unit"]) == (
        (pytest.approx(slope, rel=1e-3), "W") if "p_mp" in known else (None, None)
    )


def test_results_cross_processes_and_become_tables():
    results = replace(results_of(map(curve_at, TEMPERATURES)), unread=(UnreadFile("a.txt", "no data"),))
    results.devices[0].fit_models()
    copy = pickle.loads(pickle.dumps(results))
    assert strict(copy) == strict(results)
    assert strict(copy)["errors"] == [{"file": "a.txt", "message": "no data"}]
    assert copy.curves_frame()["v_oc"].tolist() == [curve.v_oc for curve in results.devices[0].curves]
    table = copy.coefficients_frame().set_index("quantity")
    assert table.loc["v_oc", ["unit", "reference_temperature_c", "n_points"]].tolist() == ["V", 25, 7]
    assert results_of([]).curves_frame().empty and results_of([row(25)]).coefficients_frame().empty


def test_a_runs_json_does_not_depend_on_where_its_file_lies():
    here, there = (results_of(row(t, source=name) for t in TEMPERATURES) for name in ("a.h5", "b.h5"))
    assert strict(here) != strict(there)
    assert strict(replace(here, status="finished")) == strict(replace(there, status="finished"))


def test_diode_dark_and_suns_voc_results_reach_the_json():
    def dimmed(t, suns):
        return (suns * cell_at(t)[0], *cell_at(t)[1:])

    suns = np.geomspace(1, 0.01, 14)
    series = [
        SunsVocSeries(t, 1000 * suns, *np.transpose([[(k := exact(dimmed(t, s)))["i_sc"], k["v_oc"]] for s in suns]))
        for t in (25, 45, 65)
    ]
    dark = [Curve(*sweep(dimmed(t, 0)), temperature_c=t) for t in (25, 45, 65)]
    (device,) = strict(results_of([*map(curve_at, (25, 45, 65)), *dark], suns_voc=tuple(series)))["devices"]
    assert device["diode"][0]["ideality"] == pytest.approx(1.1, rel=0.01)
    assert device["dark"]["activation_energy_ev"] == pytest.approx(1.26, abs=0.02)
    assert device["suns_voc"]["curves"][0]["series_resistance_ohm"] == pytest.approx(0.1, rel=0.1)
    assert device["pvlib"]["pvwatts_dc"]["gamma_pdc"] == pytest.approx(
        (exact(cell_at(65))["p_mp"] / exact()["p_mp"] - 1) / 40, rel=1e-3
    )


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (-0.284213, 0.00334, "-0.2842 ± 0.0033"),
        (-2835.4, 3311, "-2800 ± 3300"),
        (0.5, 0.0996, "+0.50 ± 0.10"),
        (-0.00004, 0.02, "+0.000 ± 0.020"),
        (1.23456, None, "+1.23"),
    ],
)
def test_numbers_are_rounded_to_their_uncertainty(value, uncertainty, text):
    assert rounded(value, uncertainty) == text
