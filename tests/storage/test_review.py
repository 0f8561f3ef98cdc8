"""A reviewer's edits: beside the data, applied by analyze, and reversible."""

import pytest

import pvlab
from pvlab.storage import review
from tests.runs import recipe_of, simulate
from tests.storage.importing.samples import lines, write

TABLE = "T (C),G (W/m2),Voc (V),Isc (A),Pmp (W),Area (cm2)\n" + "".join(
    f"{t},100,{0.71 - 0.002 * t + (0.05 if t == 45 else 0):.3f},0.14,0.074,4\n" for t in (25, 35, 45, 55, 65)
)


def only_device(path):
    (device,) = pvlab.analyze(path).devices
    return device


def test_an_excluded_curve_is_shown_but_not_fitted_until_it_is_included_again(tmp_path):
    path = write(tmp_path, TABLE)
    review.exclude(path, 2, "probe slipped")
    device = only_device(tmp_path)
    assert "probe slipped" in device.curves[2].not_fitted
    assert device.fits[0].coefficients["v_oc"].value_at_reference == pytest.approx(0.66)
    review.include(path, 2)
    assert only_device(path).fits[0].coefficients["v_oc"].n_points == 5
    assert review.load_review(path) == review.Review()
    assert [entry.text.split(". ")[1] for entry in only_device(path).device.log] == [
        "Excluded: probe slipped",
        "Included again.",
    ]
    assert path.read_text(encoding="utf-8") == TABLE


def test_irradiance_recorded_in_the_wrong_unit_can_be_put_right_and_undone(tmp_path):
    path = write(tmp_path, TABLE)
    review.correct(path, irradiance_w_m2=1000)
    review.correct(path, area_cm2=3.7)
    device = only_device(path)
    assert device.curves[0].efficiency == pytest.approx(0.2)
    assert "1000 W/m² (100 recorded)" in device.device.details["Corrected on review"]
    review.undo_corrections(path)
    assert only_device(path).curves[0].irradiance_w_m2 == 100


def test_a_true_area_undoes_the_files_division_by_a_wrong_one(tmp_path):
    path = write(tmp_path, "Area (cm2),4\nV (V),J (mA/cm2)\n" + lines("{v},{j}"))
    review.correct(path, area_cm2=5)
    (curve,) = only_device(path).curves
    assert (curve.i_sc, curve.j_sc_ma_cm2) == pytest.approx((0.14, 28), rel=1e-3)


def test_one_irradiance_never_replaces_several(tmp_path):
    path = write(tmp_path, TABLE.replace("25,100", "25,500"))
    review.correct(path, irradiance_w_m2=1000)
    review.correct(path, irradiance_w_m2=200, curves=[1])
    device = only_device(path)
    assert [curve.irradiance_w_m2 for curve in device.curves] == [500, 200, 100, 100, 100]
    assert "correction_ignored" in {finding.code for finding in device.warnings}
    with pytest.raises(pvlab.InputError, match="several irradiances"):
        pvlab.analyze(path, irradiance=1000)


def test_bad_edits_are_refused(tmp_path):
    path = write(tmp_path, TABLE)
    with pytest.raises(pvlab.InputError, match="reason"):
        review.exclude(path, 0, " ")
    with pytest.raises(pvlab.InputError, match="above 0"):
        review.correct(path, area_cm2=0)
    with pytest.raises(pvlab.InputError, match="no data file"):
        review.exclude(tmp_path / "other.txt", 0, "why")
    assert list(tmp_path.iterdir()) == [path]


def test_the_first_format_version_opens_and_a_later_or_damaged_review_is_never_ignored(tmp_path):
    path = write(tmp_path, TABLE)
    first = '{"format_version": 1, "excluded": {"2": "slip"}, "corrections": [{"area_cm2": 2, "curves": [0]}]}'
    write(tmp_path, first, "cell.txt.review.json")
    curves = only_device(path).device.curves
    assert (curves[2].excluded_reason, curves[0].area_cm2, curves[1].area_cm2) == ("slip", 2, 4)
    review.exclude(path, 3, "dust", by="me")
    assert [(entry.who, entry.utc is None) for entry in only_device(path).device.log] == [
        ("", True),
        ("", True),
        ("me", False),
    ]
    for text, cause in (('{"format_version": 3}', "newer pvlab"), ('{"excl', "damaged")):
        write(tmp_path, text, "cell.txt.review.json")
        with pytest.raises(pvlab.InputError, match=cause):
            pvlab.analyze(path)


def test_a_review_is_not_applied_to_other_data_under_its_name(tmp_path):
    path = write(tmp_path, TABLE)
    review.exclude(path, 2, "probe slipped")
    path.write_text(TABLE.replace("0.14", "0.15"), encoding="utf-8")
    device = only_device(path)
    assert not device.curves[2].not_fitted and "review_ignored" in [warning.code for warning in device.warnings]
    review.exclude(path, 0, "dust")
    assert review.load_review(path).excluded == {0: "dust"}
    (tmp_path / "restored.csv").write_text(TABLE, encoding="utf-8")
    assert review.load_review(tmp_path / "restored.csv").excluded == {2: "probe slipped"}


def test_a_review_follows_its_data_to_a_new_name(tmp_path):
    path = write(tmp_path, TABLE)
    review.exclude(path, 2, "probe slipped")
    renamed = path.rename(tmp_path / "renamed.csv")
    assert "probe slipped" in only_device(renamed).curves[2].not_fitted
    review.include(renamed, 2)
    assert sorted(tmp_path.iterdir()) == [renamed, review.review_path(renamed)]


def test_one_cell_of_a_run_is_renamed_and_back_and_no_two_share_a_name(tmp_path):
    simulate(
        tmp_path,
        recipe_of([25], [{"channel": 1, "name": "a"}, {"channel": 2, "name": "b"}], measurement__method="plate"),
    )
    (path,) = tmp_path.glob("*.h5")
    review.rename(path, "c", "mixed up", channel=2)
    assert [(one.name, len(one.device.log)) for one in pvlab.analyze(path).devices] == [("a", 0), ("c", 1)]
    for name, reason, channel, words in (
        ("a", "x", 2, "its own name"),
        ("d", " ", 2, "reason"),
        ("d", "x", None, "1 and 2"),
        (" ", "x", 1, "name"),
    ):
        with pytest.raises(pvlab.InputError, match=words):
            review.rename(path, name, reason, channel=channel)
    with pytest.raises(pvlab.InputError, match="not a pvlab run"):
        review.rename(write(tmp_path, TABLE), "d", "x")
    review.rename(path, "b", "not so", channel=2)
    assert review.load_review(path) == review.Review() and len(pvlab.analyze(path).devices[1].device.log) == 2
