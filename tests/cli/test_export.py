"""Exports hold units, sample and settings, keep text as text, and read back to the same numbers."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import h5py
import openpyxl
import pytest

import pvlab
from pvlab._model.quantities import CURVE_FLAGS
from pvlab.cli.main import main
from pvlab.storage.exporting import export
from tests.storage.importing.samples import lines, write

NAME = '=HYPERLINK("x"), µ'


@pytest.fixture(scope="module")
def run_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.h5"
    assert main(["run", "--sim", "--temperatures", "15,25,35,65", "--sample", NAME, "--out", str(path)]) == 0
    return path


@pytest.fixture
def imported(tmp_path):
    """Densities, both directions, a dark curve, a sweep that stops short, and a second device that is a table."""
    for temperature_c in (25, 45, 65):
        text = (
            "V (V),J (mA/cm2)\n"
            + lines("{v},{j}", temperature_c)
            + lines("{v},{j}", temperature_c, back=True, suns=0.99)
        )
        write(tmp_path, text, f"data/+a_{temperature_c}C.csv")
    write(tmp_path, "V (V),J (mA/cm2)\n" + lines("{v},{j}", suns=0), "data/+a_25C_dark.csv")
    write(tmp_path, "V (V),J (mA/cm2)\n" + lines("{v},{j}", 5)[:390], "data/+a_5C.csv")
    write(tmp_path, "T (C),Voc (V),Pmax (W)\n25,40,300\n50,37,271\n75,34,240\n", "data/@b.csv")
    return tmp_path / "data"


def numbers(results):
    found = {}
    for device in results.devices:
        for place, curve in enumerate(device.curves):
            values = {**curve.values, "t": curve.temperature_c, "g": curve.irradiance_w_m2 or 0}
            found |= {(device.name, place, key, curve.flags): value for key, value in values.items()}
        for fit in device.fits:
            for name, coefficient in fit.coefficients.items():
                found[device.name, name, coefficient.n_points] = coefficient.relative_ppm_per_k
    return found


@pytest.mark.parametrize(
    ("out", "back"), [("x.csv", "x.csv"), ("x.csv", "."), ("x.xlsx", "x.xlsx"), ("x.nxs", "x.nxs")]
)
def test_a_run_reads_back_to_the_same_numbers(run_file, out, back, tmp_path, cli):
    assert cli("export", run_file, "--out", tmp_path / out, "--t-max", 60, "--reference-temperature", 30).status == 0
    results = pvlab.analyze(tmp_path / back)
    assert numbers(results) == pytest.approx(
        numbers(pvlab.analyze(run_file, t_max=60, reference_temperature=30)), rel=1e-4
    )
    assert (results.simulated, results.unread, results.devices[0].device.technology) == (True, (), "perc")
    assert not results.devices[0].device.warnings


@pytest.mark.parametrize("out", ["x.csv", "x.xlsx"])
def test_imported_data_reads_back_to_the_same_numbers(imported, out, tmp_path):
    results = pvlab.analyze(imported)
    export(results, tmp_path / out)
    back = pvlab.analyze(tmp_path / out)
    assert numbers(back) == pytest.approx(numbers(results), rel=1e-5)
    assert not back.simulated


def test_csv_has_units_sample_and_settings_and_no_formula(run_file, tmp_path):
    tables = []
    for path in export(pvlab.analyze(run_file), tmp_path / "x.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            tables.append(list(csv.DictReader(file)))
        assert {(row["device"], row["simulated"]) for row in tables[-1]} == {("'" + NAME, "yes")}
    points, coefficients, curves = (rows[0] for rows in tables)
    assert "Method: peak-voc" in points["settings"]
    assert {"v_oc [V]", "temperature [degC]"} <= points.keys()
    assert (coefficients["slope_unit"], coefficients["reference_temperature [degC]"]) == ("V/K", "25.0")
    assert {"voltage [V]", "current [A]"} <= curves.keys()


def test_a_workbook_holds_no_formula(run_file, tmp_path):
    (path,) = export(pvlab.analyze(run_file), tmp_path / "x.xlsx")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["Summary", "Charts", "Budget", "Record", "Key points", "Coefficients", "Curves", "About"]
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} <= {"s", "n"}
    assert book["Key points"]["A2"].value == NAME
    assert any("SIMULATED" in row[2] for row in book["About"].iter_rows(values_only=True))


def test_only_the_simulated_devices_of_a_batch_are_marked(run_file, imported, tmp_path):
    export(pvlab.analyze([run_file, imported]), tmp_path / "x.csv")
    with (tmp_path / "x.csv").open(encoding="utf-8-sig", newline="") as file:
        marks = {row["device"]: row["simulated"] for row in csv.DictReader(file)}
    assert marks == {"'" + NAME: "yes", "'+a": "no", "'@b": "no"}


def test_both_nexus_validators_accept_the_file(run_file, imported, tmp_path):
    results = pvlab.analyze([run_file, *imported.glob("+a*")], area=4)
    (path,) = export(results, tmp_path / "x.nxs")

    def verdict(program, *arguments):
        # Both exit with 0 whatever they find.
        done = subprocess.run([Path(sys.executable).with_name(program), *arguments], capture_output=True, check=True)
        return (done.stdout + done.stderr).decode(errors="replace")

    assert len(re.findall(r"is valid according to the `NXiv_temp`", verdict("pynx", "validate", path))) == 2
    for entry in ("entry1", "entry2"):
        assert "Total number of errors: 0" in verdict("nxvalidate", "-e", "-p", entry, path)
    with h5py.File(path) as file:
        assert file["entry1/title"].asstr()[()].startswith("SIMULATED")
        assert file[file.attrs["default"]]["data/current"].shape[0] == 4


def test_nothing_is_overwritten_unasked_and_data_never(run_file, imported, tmp_path, cli):
    write(tmp_path, "mine", "x_curves.csv")
    refused = cli("export", run_file, "--out", tmp_path / "x.csv")
    assert (refused.status, (tmp_path / "x.csv").exists()) == (2, False)
    assert "x_curves.csv exists already" in refused.err
    assert cli("export", run_file, "--out", tmp_path / "x.csv", "--overwrite").status == 0
    assert "never replaced" in cli("export", imported, "--out", imported / "@b.csv", "--overwrite").err
    (tmp_path / "run.nxs").write_bytes(run_file.read_bytes())
    assert "never replaced" in cli("export", imported, "--out", tmp_path / "run.nxs", "--overwrite").err


@pytest.mark.parametrize(
    ("out", "cause"), [("x.txt", ".csv, .xlsx or .nxs"), ("no/x.csv", "no folder"), ("x.nxs", "--area")]
)
def test_an_export_that_cannot_be_made_leaves_nothing(imported, out, cause, tmp_path, cli):
    outcome = cli("export", imported, "--out", tmp_path / out)
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [imported])
    assert cause in outcome.err


def test_every_flag_is_read_back_from_a_table(tmp_path):
    rows = "".join(f"{20 + n},0.6,{flag}\n" for n, flag in enumerate(CURVE_FLAGS))
    (path := tmp_path / "table.csv").write_text(f"temperature [degC],v_oc [V],flags\n{rows}")
    curves = pvlab.analyze(path).devices[0].curves
    assert {"irregular", "mixed_sweeps"} < {flag for curve in curves for flag in curve.flags} == set(CURVE_FLAGS)


def test_the_workbook_opens_on_a_summary_with_sensible_digits_and_has_budget_and_charts(run_file, tmp_path):
    results = pvlab.analyze(run_file)
    book, p_mp = (
        openpyxl.load_workbook(export(results, tmp_path / "x.xlsx")[0]),
        results.devices[0].main_fit.coefficients["p_mp"],
    )
    _, _, value, interval, *_ = next(row for row in book.active.iter_rows() if row[0].value == NAME)
    assert (value.value, interval.value) == pytest.approx(
        (p_mp.relative_ppm_per_k / 1e4, p_mp.expanded_uncertainty_ppm_per_k / 1e4)
    )
    assert value.number_format == interval.number_format in ("0.000", "0.0000")
    budget = {row[0]: row[1] for row in book["Budget"].iter_rows(values_only=True)}
    assert budget["Sensor gain"] == pytest.approx(0.003 * abs(p_mp.relative_ppm_per_k), rel=0.05)
    assert len(book["Charts"]._charts) == 4 and book["Key points"]["C2"].number_format == "0.00"


@pytest.mark.parametrize("out", ["x.csv", "x.xlsx", "x.nxs"])
def test_an_export_is_no_second_cell_beside_its_run(run_file, imported, out, tmp_path):
    files = export(pvlab.analyze([run_file, *imported.glob("+a*")], area=4), tmp_path / out)
    names = [device.name for device in pvlab.analyze([files[0], *files[2:], run_file]).devices]
    assert names == [NAME, "+a"]
