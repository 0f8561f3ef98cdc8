"""What a report needs before it can be signed."""

import re
import shutil
from pathlib import Path

import numpy as np
import pypdf
import pytest
from PIL import Image

import pvlab
from pvlab._presentation.record_tables import matrix_grids
from pvlab.report import ReportDetails, write_report
from pvlab.running import resume
from pvlab.storage import review
from tests.report.test_report import Page
from tests.runs import recipe_of, rig, simulate

V1 = Path(__file__).parents[1] / "fixtures" / "v1"
PROFILE = """
[laboratory]
name = "<i>North</i> & South"
address = "1 Lamp Lane"
logo_file = "logo.png"
report_prefix = "NS"
authorised_by = "the head of the lab"
customer = "Usual Cells"

[[benches]]
name = "simulated bench"
light_source = "Xenon 300"
light_class = "ABA"
room_conditions = "22 to 24 degrees"
check_standard = { sample = "REF", method = "plate" }
certificates = [
    { instrument = "smu", reference = "C-old", calibrated_on = 2001-01-01, due_on = 2999-01-01 },
    { instrument = "smu", reference = "C-future", calibrated_on = 2998-01-01, due_on = 2999-06-01 },
    { instrument = "plate", reference = "T-9", calibrated_on = 2001-01-01, due_on = 2002-01-01 },
]
"""


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("PVLAB_HOME", str(tmp_path / ".home"))


@pytest.fixture
def lab(tmp_path):
    Image.new("RGBA", (300, 100), "navy").save(tmp_path / "logo.png")
    (path := tmp_path / "lab.toml").write_text(PROFILE, encoding="utf-8")
    return path


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "cell.csv").write_text("T (C),Voc (V)\n25,0.68\n45,0.641\n65,0.60\n")
    return path


def said(data, **options):
    page = Page(write_report(pvlab.analyze(data), data.with_name("report.html"), overwrite=True, **options))
    return " ".join(page.text.split())


def test_page_one_has_the_profile_and_says_what_is_failed_overdue_or_missing(lab, tmp_path):
    check = recipe_of([25], measurement__method="plate", sample__name="REF")
    simulate(tmp_path, check)
    simulate(tmp_path, check, sensor_offset_k=3)
    simulate(tmp_path, recipe_of([25, 40, 55], measurement__method="plate", sample__operator="early shift"))
    results = pvlab.analyze(max(tmp_path.glob("*.h5"), key=lambda path: path.stat().st_mtime))
    details = ReportDetails(customer="=Other <b>", deviations="No mask was used.")
    pages = pypdf.PdfReader(write_report(results, tmp_path / "a.pdf", lab=lab, details=details)).pages
    first, *others = (" ".join(page.extract_text().split()) for page in pages)
    for words in (
        *(
            "<i>North</i> & South",
            "1 Lamp Lane",
            "Report NS-",
            "Revision 1",
            "=Other <b>",
            "early shift",
            "the head of the lab",
        ),
        *("its maximum power falls by 0.3", "FAILED: Voc is", "plate is overdue: it was due on 2002-01-01"),
        *(
            "Missing from this report: the reference cell's certificate.",
            "claims no accreditation",
            "Date and signature",
        ),
    ):
        assert words in first
    rest = " ".join(others)
    assert all(
        words in rest
        for words in ("Xenon 300", "ABA", "22 to 24", "C-old", "No mask was used.", "95 % intervals, at most")
    )
    assert (
        len(pages[0].images) == 1
        and "C-future" not in rest
        and not re.search(r"narrow_span|few_temp|--[a-z]", first + rest)
    )


def test_without_a_profile_every_item_shows_as_missing(table):
    text = said(table)
    assert all(f"{name} – missing –" in text for name in ("Customer", "Authorised by", "Light source", "Measured on"))


def test_the_number_is_the_datas_and_the_revision_counts_what_has_changed(table, lab, tmp_path):
    def edition(data=table, **options):
        return re.search(r"Report (\S+) Revision (\d+)", said(data, lab=lab, **options)).groups()

    number, revision = edition()
    assert (revision, edition()) == ("1", (number, "1"))
    review.exclude(table, 1, "dust")
    assert edition() == (number, "2") and "Replaces revision 1 of" in said(table, lab=lab)
    assert edition(details=ReportDetails(order="17")) == (number, "3")
    (other := tmp_path / "other.csv").write_text(table.read_text().replace("0.641", "0.642"))
    assert edition(other)[0] != number


def test_the_record_has_interruptions_and_edits_with_who_and_when(tmp_path):
    shutil.copy(V1 / "cut-off.h5.journal", tmp_path)
    resume(path := tmp_path / "cut-off.h5", operator="night shift")
    review.exclude(path, 0, "<b>dust", by="day shift")
    review.include(path, 0, by="the head")
    review.correct(path, area_cm2=3.9, by="the head")
    text, when = said(path), r"\d{4}-\d\d-\d\d \d\d:\d\d UTC"
    assert "finished, after 1 interruption" in text and "The run had 1 interruption" in text
    for line in (
        "night shift Resumed",
        "day shift Exclusion .*? Excluded: <b>dust",
        "the head Exclusion .*? Included again",
        "the head Correction The area is set to 3.9",
    ):
        assert re.search(f"{when} {line}", text), line


def test_a_step_that_was_measured_again_is_on_record_without_the_instruments_commands(tmp_path):
    with rig(tmp_path, timeout_s=0.2) as bench:
        bench.run(recipe_of([25]), bench.strike("Settling", "power_cycle", role="smu"))
    text = said(bench.path)
    assert re.search(r"pvlab Repeat The SMU .*? repeats what it was measuring", text)
    assert re.search(r":[A-Z]{4}", bench.told()) and not re.search(r":[A-Z]{4}\b", text.replace("::SOCKET", ""))


def test_the_grid_holds_the_cells_true_power_at_each_of_its_points(tmp_path):
    with rig(tmp_path) as bench:
        results = bench.run(
            recipe_of([20, 40, 60], measurement__irradiances_w_m2=[400, 1000], measurement__method="voc-offset")
        )
        grid = matrix_grids(results.devices[0])["Pmp, mW"]
        true_mw = [[1e3 * bench.simulator.true_key_points(t, g, 1)["p_mp"] for t in (20, 40, 60)] for g in (1000, 400)]
    assert (list(grid.headings), [row[0] for row in grid.rows]) == (
        ["W/m²", "20 °C", "40 °C", "60 °C"],
        ["1000", "400"],
    )
    values, intervals = np.moveaxis(
        [[list(map(float, cell.split(" ± "))) for cell in row[1:]] for row in grid.rows], 2, 0
    )
    assert values == pytest.approx(np.array(true_mw), rel=0.003)
    assert intervals / values == pytest.approx(0.05, abs=0.006)  # twice the 2.5 % that the bench file gives its light


def test_a_batch_says_whose_interval_is_scatter_alone(table):
    shutil.copy(V1 / "run.h5", table.parent)
    text = Page(write_report(pvlab.analyze([table, table.with_name("run.h5")]), table.with_name("both.html"))).text
    assert text.count("± is scatter alone") == 1


def test_a_logo_or_profile_that_cannot_be_used_is_named(table, lab, cli):
    lab.with_name("logo.png").write_text("<svg/>")
    assert "logo.png cannot be used" in cli("report", table, "--out", table.with_suffix(".pdf"), "--lab", lab).err
    lab.write_text("[laboratory]\nnmae = 'x'\n")
    assert "Did you mean name" in cli("report", table, "--out", table.with_suffix(".pdf"), "--lab", lab).err
