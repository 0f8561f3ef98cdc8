"""The guided calibration, clicked through."""

import pytest

from pvlab.config import load_bench
from tests.gui.user import cell
from tests.runs import recipe_of, rig

QUICK = recipe_of([25], peak_voc__record_s=0.3, settling__dwell_s=1)


def test_the_dialog_asks_for_consent_and_readings_and_hands_over_the_new_bench_file(open_window, tmp_path):
    with rig(tmp_path, plate_slew_k_s=2, sensor_offset_k=0.4) as bench:
        user = open_window(QUICK, bench=bench.bench)
        user.click("Calibrate…")
        dialog = user.dialog()
        user.type("Temperatures", "25, 30", dialog)
        user.click("Start")
        assert user.sees("must span at least 20 K")
        user.type("Temperatures", "25, 50", dialog)
        dialog.form.entries["thermometer"].widget.setChecked(True)
        user.click("Start")
        user.until(lambda: user.sees("will release the vacuum 2 times"))
        assert not user.window.bar.start.isEnabled() and bench.simulator.state().vacuum_releases == 0
        user.click("Done, go on")
        for reading in ("24,6", "49.6"):
            user.until(dialog.reading.isVisible)
            user.type("Thermometer's reading", reading, dialog)
            user.click("Done, go on")
        user.until(dialog.table.isVisible)
        assert cell(dialog.table.rows, "Front loss at 70 °C", "Value (k = 1)") == pytest.approx(12, abs=1.5)
        user.click("Use this bench file")
    card = user.setup.bench
    assert card.file == load_bench(card.path) and card.file.sensor.offset_k == pytest.approx(-0.4, abs=0.03)


def test_closing_the_dialog_while_the_sample_is_loose_stops_it_and_restores_the_vacuum(open_window, bench):
    user = open_window(QUICK, bench=load_bench(bench.write_file(speed=100)))
    user.click("Calibrate…")
    dialog = user.dialog()
    user.click("Start")
    user.click("Done, go on")
    user.until(lambda: not bench.simulator.state().vacuum_holds)
    dialog.close()
    user.until(lambda: user.sees("Stopped. No file is written."))
    assert (bench.simulator.state().vacuum_holds, bench.live_parts()) == (True, set())
