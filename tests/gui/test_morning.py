"""A technician's morning, click by click."""

import openpyxl
import pypdf
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from pvlab.config import load_lab
from tests.runs import recipe_of, rig

FORMULA = "=1+1 <b>&amp;"
PASTED = f"Sample\tArea (mm²)\tCustomer\r\nA-1\t400\tNorth\r\n{FORMULA}\t400\t@South\r\nA-3\t400\t\r\n"
QUICK = {"settling__dwell_s": 1, "peak_voc__record_s": 0.2}


def text_of(pdf, page=0):
    return " ".join(pypdf.PdfReader(pdf).pages[page].extract_text().split())


def test_check_the_bench_paste_three_samples_run_them_get_the_reports_and_find_one_again(open_window, tmp_path):
    with rig(tmp_path, vacuum="manual") as bench:
        user = open_window(recipe_of([25, 35, 45], sample__name="REF", **QUICK), bench=bench.bench)
        user.type("Operator", "early shift")
        user.until_jobs_done()
        user.click("Choose a reference cell…")
        user.click("Save")
        user.until(lambda: user.sees("“REF” has not been measured yet"))
        assert load_lab().bench(bench.bench.name).check_standard.sample == "REF"

        user.click("Daily check")
        user.until(lambda: user.sees("Mount “REF”"))
        user.click("It is mounted: start")
        user.click("Done, go on")
        user.until_phase("The check passed")

        user.go_to("Set-up")
        user.tick("Write report and workbook after each run")
        QApplication.clipboard().setText(PASTED)
        user.click("Paste samples…")
        user.click("Add 3 samples")
        user.click("Start queue (3)")
        clicks = []
        for number, name in enumerate(("A-1", FORMULA, "A-3"), 1):
            before = user.clicks
            user.until(lambda name=name: user.sees(f"Mount “{name}”"))
            user.click("It is mounted: start")
            user.until(lambda: user.sees("Switch the vacuum on"))
            assert user.sees(f"Run {number} of 3: the queue ends about")
            user.click("Done, go on")
            clicks.append(user.clicks - before)
        user.until(lambda: user.sees("The queue has ended"))
        user.until_jobs_done()
        assert clicks == [2, 2, 2] and bench.live_parts() == set()

    outcomes = user.window.queue.table.rows.rows
    assert [(row[1], row[3], row[-1]) for row in outcomes] == [
        (n, "finished", "written") for n in ("A-1", FORMULA, "A-3")
    ]
    assert all("Narrow range" in row[-2] for row in outcomes) and user.sees("3 runs: 3 finished, 3 with warnings")

    reports = sorted(tmp_path.glob("*_report.pdf"))
    (together,) = [path for path in reports if "batch" in path.name]
    assert len(reports) == len(list(tmp_path.glob("*_results.xlsx"))) == 4 and "Mean of 3" in text_of(together)
    assert all(words in text_of(reports[1]) for words in (FORMULA, "@South", "early shift", "4 cm²"))
    assert "The check with “REF”" in text_of(reports[1], 1) + text_of(reports[1], 2)
    summary = openpyxl.load_workbook(next(tmp_path.glob("*batch_results.xlsx")))["Summary"]
    assert [cell.data_type for cell in summary["A"] if cell.value == FORMULA] == ["s", "s"]

    user.go_to("History")
    runs = user.window.history.runs
    user.until(lambda: len(runs.runs) == 4)
    user.click_row(runs.table, 0)
    user.click_row(runs.table, 2, Qt.KeyboardModifier.ShiftModifier)
    user.until(lambda: user.sees("Mean of 3"))
    user.type("Find", "1+1 <B>")
    user.until(lambda: len(runs.runs) == 1)
    user.click("Review")
    user.until_jobs_done()
    assert user.review.isVisible() and user.review.device.name == FORMULA
