import pytest

from tests.gui.user import cell
from tests.runs import recipe_of


def test_two_cells_are_set_up_tracked_watched_and_reviewed(open_window):
    user = open_window(recipe_of([25, 40], measurement__method="voc-offset", peak_voc__record_s=0.3))
    for name in ("<b>left</b>", "right"):
        user.click("Add a cell…")
        user.type("Sample", name, user.dialog())
        user.click("Add")
    user.type("Track for", "10")
    user.until(lambda: "2 steps on 2 cells" in user.setup.verdict.text())
    user.click("Start")
    results = user.until_idle().results
    assert [device.name for device in results.devices] == ["<b>left</b>", "right"]

    live, panel = user.live, user.live.results
    assert live.transient.title.text() == "Tracked power" and len(live.transient.figure.series) == 2
    truth = results.simulation["devices"][0]["true_ppm_per_k"]
    assert cell(panel.table.rows, "<b>left</b>", "Voc, %/K") == pytest.approx(truth["v_oc"] / 1e4, rel=0.02)
    assert live.family.title.text() == "I-V curves, ch. 2" and panel.warnings.texts[0].startswith("<b>left</b>: ")
    panel.cell.setCurrentIndex(1)
    user.until_idle()
    assert (panel.device.name, live.family.title.text()) == ("<b>left</b>", "I-V curves, ch. 1")
    assert cell(panel.table.rows, "Pstable", "%/K") == pytest.approx(truth["p_stable"] / 1e4, rel=0.03)

    user.click("Review and report")
    user.until_jobs_done()
    user.review.device_choice.setCurrentIndex(1)
    assert user.sees("SIMULATED") and len(user.sheet("Tracking")[1].rows.rows) == 2
