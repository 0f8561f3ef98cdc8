import shutil
from pathlib import Path

import numpy as np
import pvlib
import pytest
from PySide6.QtWidgets import QApplication

import pvlab
from pvlab.gui._review.sheet import Section
from pvlab.storage.importing import load_profile
from tests.gui.user import cell
from tests.runs import recipe_of

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run_file(measured_run, tmp_path):
    return Path(shutil.copy(measured_run, tmp_path / "run.h5"))


def table_file(path, voc_percent_per_k):
    lines = [f"{t},{0.7 * (1 + voc_percent_per_k / 100 * (t - 25)) + 1e-5 * (t % 3)},0.16" for t in range(15, 76, 10)]
    path.write_text("\n".join(["T (C),Voc (V),Isc (A)", *lines]))
    return path


def rows_of(sheet, title):
    return next(part.rows for part in sheet if isinstance(part, Section) and title in part.title)


def test_a_curve_is_excluded_with_a_reason_and_back_and_the_raw_data_never_changes(open_window, run_file):
    user, raw = open_window(), run_file.read_bytes()
    user.drop(run_file)
    curves, before = user.review.curves, user.review.panel.table.rows
    assert user.sees("SIMULATED")
    user.click("Next")
    user.click("Next")
    user.click("Previous")
    assert curves.table.selected_rows() == [0] and "Selected" in [line.name for line in curves.family.figure.series]

    user.click("Exclude…")
    user.click("Exclude")
    assert user.sees("Fill this in")
    user.type("Reason", "=probe <b>slipped</b>")
    user.click("Exclude")
    user.until_jobs_done()
    assert pvlab.analyze(run_file).devices[0].curves[0].curve.excluded_reason == "=probe <b>slipped</b>"
    assert user.review.panel.fit.coefficients["v_oc"].n_points == 2
    assert "=probe <b>slipped</b>" in curves.table.rows.rows[0][-1]
    assert "Uncertainty budget" not in [section.title for section in user.sheet("Uncertainty")]  # of two points
    user.review.tabs.setCurrentWidget(curves)
    user.click("Include again")
    user.until_jobs_done()
    assert user.review.panel.table.rows == before

    user.click("Correct area or irradiance…")
    user.type("Area", "8,0", user.dialog())
    user.type("Irradiance", "800", user.dialog())
    user.click("Correct")
    user.until_jobs_done()
    efficiency = cell(before, "Efficiency", "At 25 °C") * (4 / 8) * (1000 / 800)
    assert cell(user.review.panel.table.rows, "Efficiency", "At 25 °C") == pytest.approx(efficiency, rel=0.002)
    assert [fit.irradiance_w_m2 for fit in user.review.device.fits] == [800, 500]
    user.click("Undo corrections")
    user.until_jobs_done()
    assert user.review.panel.table.rows == before and run_file.read_bytes() == raw


def test_every_kind_of_result_has_its_sheet(open_window, run_file):
    user = open_window()
    user.drop(run_file)
    budget = rows_of(user.sheet("Uncertainty"), "budget")
    # A sensor gain of 0.3 % is 0.3 % of the coefficient.
    ppm_per_k = 1e4 * abs(cell(user.review.panel.table.rows, "Voc", "%/K"))
    assert cell(budget, "Sensor gain", "Voc") == pytest.approx(0.003 * ppm_per_k, rel=0.05)
    assert 1.2 < cell(rows_of(user.sheet("Diagnosis"), "say about"), "Voc at 0 K", "Value") < 1.3
    levels = rows_of(user.sheet("Irradiance"), "Coefficients")
    assert cell(levels, "500 W/m²", "Voc") < cell(levels, "1000 W/m²", "Voc") < 0
    for name, title in (("Suns-Voc", "At each"), ("Dark I-V", "Diode fits"), ("Diode", "One diode")):
        assert len(rows_of(user.sheet(name), title).rows) == 3
    assert any("KEITHLEY" in line[1] for line in rows_of(user.sheet("Details"), "measurement").rows)

    user.review.panel.level.setCurrentText("500 W/m²")
    user.click("Copy")
    assert cell(user.review.panel.table.rows, "Voc", "%/K") == cell(levels, "500 W/m²", "Voc")
    assert "SIMULATED" in QApplication.clipboard().text()


def test_the_corrections_give_back_what_was_measured(open_window, run_file, tmp_path):
    user = open_window()
    user.drop(run_file)
    tab = user.review.corrections
    user.review.tabs.setCurrentWidget(tab)
    hot = next(c for c in user.review.device.curves if c.temperature_c > 55 and c.irradiance_w_m2 == 1000)

    user.click("Translate…")
    user.type("Temperature", f"{hot.temperature_c:.2f}", user.dialog())
    user.click("Translate")
    user.until_jobs_done()
    assert cell(rows_of(tab.sheet, "Translated"), "1", "Pmp, W") == pytest.approx(hot.p_mp, rel=0.005)
    user.click("Save translated curves…")
    user.pick_file(tmp_path / "hot.csv")
    assert pvlab.analyze(tmp_path / "hot.csv").devices[0].curves[0].p_mp == pytest.approx(hot.p_mp, rel=0.005)
    user.click("Close")

    user.click("Temperature from Voc…")
    user.type("Voc", f"{hot.v_oc:.5f}", user.dialog())
    user.click("Find")
    user.until_jobs_done()
    assert float(tab.sheet[0].title.split()[-2]) == pytest.approx(hot.temperature_c, abs=0.3)

    user.click("Spectral mismatch…")
    user.pick_file(EXAMPLES / "quantum-efficiency.csv")
    user.click("halogen")
    user.until_jobs_done()
    rows = rows_of(tab.sheet, "sunlight")
    # A halogen lamp is rich in the infrared, where warming adds current.
    assert cell(rows, "Isc, measured", "Under AM1.5G (%/K)") < cell(rows, "Isc, measured", "Under the lamp (%/K)")


def test_two_files_are_compared_and_options_refit(open_window, tmp_path):
    user = open_window()
    user.drop(table_file(tmp_path / "a.csv", -0.30))
    assert not user.sees("SIMULATED") and user.sees("from the data alone")
    user.click("Compare with…")
    user.pick_file(table_file(tmp_path / "b.csv", -0.25))
    difference = rows_of(user.sheet("Compare"), "less")
    assert cell(difference, "Voc", "Difference (%/K)") == pytest.approx(0.05, abs=0.001)
    assert difference.rows[0][-1] == "they differ clearly"

    user.click("Options…")
    user.type("Fit up to", "50")
    user.click("Fit again")
    user.until_jobs_done()
    assert user.review.panel.fit.coefficients["v_oc"].n_points == 4
    user.drop(tmp_path / "b.csv")
    assert user.review.panel.fit.coefficients["v_oc"].n_points == 7  # the option did not follow to another file


def test_report_and_export_write_what_is_shown(open_window, tmp_path):
    user = open_window()
    user.drop(table_file(tmp_path / "cell.csv", -0.30))
    user.choose("Export", "Excel…")
    user.pick_file(tmp_path / "out")
    exported = pvlab.analyze(tmp_path / "out.xlsx").devices[0].main_fit
    assert exported.coefficients["v_oc"].relative_ppm_per_k == pytest.approx(-3000, abs=5) and user.sees("out.xlsx")
    user.choose("Report", "Web page…")
    user.pick_file(tmp_path / "out.html")
    assert user.review.panel.table.rows.rows[0][1].lstrip("-") in (tmp_path / "out.html").read_text(encoding="utf-8")

    raw = (tmp_path / "cell.csv").read_bytes()
    user.review.write(tmp_path / "cell.csv")
    assert "not written" in user.dialog().heading.text() and (tmp_path / "cell.csv").read_bytes() == raw


def test_an_unreadable_file_gives_a_dialog_that_says_why(open_window, tmp_path):
    (letter := tmp_path / "letter.txt").write_text("Dear colleague,\nthe cells are in the post.\n")
    user = open_window()
    user.drop(letter)
    with pytest.raises(pvlab.InputError) as refusal:
        pvlab.analyze(letter)
    assert user.dialog().text.text()[:60] == str(refusal.value)[:60] and "--" not in user.dialog().text.text()
    user.click("Close")
    user.drop(letter, table_file(tmp_path / "cell.csv", -0.3))
    assert user.sees("1 of the files could not be read") and user.review.panel.fit


def test_the_preview_shows_an_assumption_and_a_choice_settles_it(open_window, tmp_path):
    voltage = np.linspace(-0.02, 0.71, 80)
    points = np.column_stack([voltage, 160 * (1 - np.exp((voltage - 0.7) / 0.03))])
    np.savetxt(bare := tmp_path / "cell_25C.txt", points, header="Voltage Current", comments="")
    user = open_window()
    user.drop(bare)
    assert "unit_assumed" in {finding.code for finding in user.review.device.warnings}
    user.click("How it was read…")
    dialog = user.dialog()
    user.until_jobs_done()
    assert [line[2] for line in rows_of(dialog.preview.sheet, "Columns").rows] == ["voltage", "current"]
    assert dialog.verdict.property("tone") == "warn"

    dialog.form.entries["voltage_unit"].widget.setCurrentText("V")
    dialog.form.entries["current_unit"].widget.setCurrentText("mA")
    user.until(lambda: user.sees("no assumption"))
    user.click("Save profile…")
    user.pick_file(tmp_path / "ours.toml")
    assert load_profile(tmp_path / "ours.toml").current_unit == "mA"
    user.click("Read with these choices")
    user.until_jobs_done()
    assert user.review.device.curves[0].i_sc == pytest.approx(0.16, rel=1e-3)


def test_an_unfinished_run_is_resumed_from_its_review(open_window, bench):
    from pvlab.procedures._events import SweepSaved

    recipe = recipe_of([25, 30], measurement__method="plate")
    bench.run(recipe, lambda event: isinstance(event, SweepSaved) and bench.control.stop())
    user = open_window(bench=bench.bench)
    user.drop(bench.path)
    assert user.sees("was stopped")
    before = user.review.device.curves[0].v_oc
    user.click("Resume")
    assert user.until_idle().results.status == "finished"
    user.until_jobs_done()
    assert len(user.review.device.curves) == 2  # the review follows the file
    assert user.review.device.curves[0].v_oc == before


def test_a_grid_gives_its_power_its_misfits_and_a_years_energy(open_window):
    user = open_window()
    user.drop(Path(__file__).parents[1] / "fixtures" / "cases" / "fitting" / "matrix.csv")
    models = user.sheet("Diode")
    assert cell(rows_of(models, "Power between"), "Standard", "Pmp, W") == pytest.approx(275.25, abs=0.1)
    assert any("pvefficiency_adr" in part.text and "(rms)" in part.text for part in models)
    tab = user.review.corrections
    user.review.tabs.setCurrentWidget(tab)
    user.click("Translate…")
    user.type("Temperature", "45", user.dialog())
    user.type("Irradiance", "700", user.dialog())
    user.click("Translate")
    user.until_jobs_done()
    assert "176.53 ±" in tab.sheet[0].text
    user.click("Yearly energy…")
    user.pick_file(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")
    user.click("Find")
    user.until_jobs_done()
    assert dict(tab.sheet[0].rows.rows)["Lost to heat"].startswith("4.3")
