"""The procedures under PyMeasure's own Worker and window, as a PyMeasure user runs them."""

import logging
import runpy
import sys
import threading
from pathlib import Path

import psutil
import pytest
from pymeasure.experiment import Procedure, Results, Worker

import pvlab
from pvlab.errors import BenchError
from pvlab.procedures import PROCEDURES, PeakVocProcedure
from tests.instruments import rig as instruments
from tests.runs import on_phase, rig

EXAMPLE = Path(__file__).parents[2] / "examples" / "with_pymeasure.py"


def work(procedure, folder, on_status=lambda status: None):
    """Returns the rows in PyMeasure's CSV file, and what the Worker reported."""
    results = Results(procedure, str(folder / "rows.csv"))
    procedure.worker = worker = Worker(results)
    report = worker.update_status
    worker.update_status = lambda status: (on_status(status), report(status))
    worker.start()
    told = list(iter(lambda: worker.monitor_queue.get(timeout=120), None))
    threading.Thread.join(worker)
    return results.data, told


def listening_ports():
    return {link.laddr for link in psutil.Process().net_connections() if link.status == "LISTEN"}


@pytest.mark.parametrize("method", PROCEDURES)
def test_each_method_runs_in_a_stock_worker(tmp_path, method):
    procedure = PROCEDURES[method]()
    procedure.temperatures, procedure.run_file = "50,40", str(tmp_path / "run.h5")
    rows, told = work(procedure, tmp_path)
    saved = pvlab.analyze(tmp_path / "run.h5")
    curves = saved.devices[0].curves
    assert (saved.status, saved.devices[0].device.details["Method"]) == ("finished", method)
    assert procedure.results.to_json() == saved.to_json()
    assert list(rows.columns) == procedure.DATA_COLUMNS and rows["Simulated"].all()
    assert list(rows["Voc (V)"]) == pytest.approx([curve.v_oc for curve in curves])
    assert list(rows["Junction temperature (degC)"]) == pytest.approx([c.temperature_c for c in curves], abs=0.1)
    progress = [value for topic, value in told if topic == "progress"]
    assert progress == sorted(progress) and len(set(progress)) > 2 and progress[-1] == 100
    assert [value for topic, value in told if topic == "status"] == [Procedure.RUNNING, Procedure.FINISHED]


def test_parameters_take_the_place_of_the_recipes_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("recipe.toml").write_text('[measurement]\nmethod = "plate"\ntemperatures_c = [30]\ndark_iv = true\n')
    procedure = PeakVocProcedure(recipe_file="recipe.toml", sample="A7", area_cm2=2.0, current_limit_a=0.3)
    rows, _ = work(procedure, tmp_path)
    device = pvlab.analyze(procedure.saved_in).devices[0]
    assert (device.name, device.curves[0].curve.area_cm2, device.device.details["Method"]) == ("A7", 2.0, "peak-voc")
    assert list(rows["Sweep"]) == ["forward", "dark"] and list(rows["Voc (V)"].isna()) == [False, True]
    assert Path(procedure.saved_in).name in Path("rows.csv").read_text()


def test_a_current_limit_below_isc_reaches_the_smu_and_ends_the_run(tmp_path):
    procedure = PeakVocProcedure(temperatures="25", current_limit_a=0.05, run_file=str(tmp_path / "run.h5"))
    rows, _ = work(procedure, tmp_path)
    assert (len(rows), procedure.results.status) == (0, "failed")
    assert "beyond the limit of 0.05 A" in procedure.results.failure


def test_the_bench_is_safe_before_the_worker_reports_a_failure(tmp_path, caplog):
    with rig(tmp_path) as bench:
        procedure = PeakVocProcedure(bench_file=str(bench.write_file()), run_file=str(tmp_path / "run.h5"))
        procedure.control.confirm()
        strike = bench.strike("Cooling", "open_sensor", lasting=True)
        procedure.listener = lambda event: (procedure.control.confirm(), strike(event))
        live = {}
        work(procedure, tmp_path, lambda status: live.update({status: bench.live_parts()}))
    assert (procedure.status, live[Procedure.FAILED]) == (Procedure.FAILED, set())
    assert pvlab.analyze(tmp_path / "run.h5").status == "failed" and "sensor" in caplog.text


@pytest.mark.parametrize("by_worker", [True, False])
def test_an_abort_is_reported_saved_and_safe(tmp_path, by_worker):
    with rig(tmp_path) as bench:
        procedure = PeakVocProcedure(bench_file=str(bench.write_file()), run_file=str(tmp_path / "run.h5"))
        stop = on_phase("Cooling", lambda: (procedure.worker if by_worker else procedure.control).stop())
        procedure.listener = lambda event: (procedure.control.confirm(), stop(event))
        work(procedure, tmp_path)
        assert (procedure.status, bench.live_parts()) == (Procedure.ABORTED, set())
    assert pvlab.analyze(tmp_path / "run.h5").status == "aborted"


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"temperatures": "warm"}, "numbers between commas"),
        ({"temperatures": "25,200"}, "beyond this bench"),
        ({"bench_file": "absent.toml"}, "Cannot read"),
        ({"run_file": "kept.h5"}, "never overwrites"),
    ],
)
def test_bad_parameters_fail_the_worker_and_make_no_file(tmp_path, monkeypatch, caplog, parameters, words):
    monkeypatch.chdir(tmp_path)
    Path("kept.h5").write_text("mine")
    procedure = PeakVocProcedure(**parameters)
    work(procedure, tmp_path)
    assert procedure.status == Procedure.FAILED and words in caplog.text
    assert [path.read_text() for path in tmp_path.glob("*.h5*")] == ["mine"]


def test_a_mistyped_parameter_is_refused_and_does_not_give_the_simulated_bench():
    with pytest.raises(pvlab.InputError, match="bench_file"):
        PeakVocProcedure(benchfile="bench.toml")


def test_pvlabs_own_runs_use_the_same_class_on_a_worker(cli, tmp_path, monkeypatch):
    class Watched(PeakVocProcedure):
        def execute(self):
            threads.append(threading.current_thread())
            super().execute()

    threads = []
    monkeypatch.setitem(PROCEDURES, "peak-voc", Watched)
    assert cli("run", "--sim", "--temperatures", "25", "--out", tmp_path / "run.h5").status == 0
    assert [type(thread) for thread in threads] == [Worker]


def test_the_example_window_runs_a_procedure_with_no_port_open(qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = listening_ports()
    window = runpy.run_path(str(EXAMPLE))["make_window"]()
    qtbot.addWidget(window)
    window.inputs.temperatures.setValue("25,35")
    with qtbot.waitSignal(window.manager.finished, timeout=120_000) as finished:
        with qtbot.waitSignal(window.manager.running, timeout=30_000):
            window.queue_button.click()
        assert {address.ip for address in listening_ports() - before} <= {"127.0.0.1"}  # the simulated bench's
    experiment = finished.args[0]
    assert list(experiment.results.data["Set point (degC)"]) == [25, 35, 25]
    assert pvlab.analyze(experiment.procedure.saved_in).status == "finished"
    logging.getLogger().removeHandler(window.log_widget.handler)


def test_the_example_script_uses_the_properties_and_a_worker(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["with_pymeasure.py"])
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    printed = capsys.readouterr().out
    assert "°C: Voc 0.6" in printed and "ppm/K" in printed


@pytest.mark.parametrize("model", ["keithley2400", "keithley2450", "keithley2600", "b2900"])
def test_an_smus_properties_read_the_cell_and_keep_its_limits(model):
    with instruments.rig(smu=model) as r:
        smu = r.bench.smu
        smu.compliance_current, smu.compliance_voltage, smu.wires = 0.3, 1.5, 2
        assert (smu.compliance_current, smu.compliance_voltage, smu.wires, smu.source_enabled) == (0.3, 1.5, 2, False)
        for name in ("voltage", "short_circuit_current"):
            with pytest.raises(BenchError, match="output is off"):
                getattr(smu, name)
        smu.source_enabled = True
        r.bench.set_light(True)
        r.bench.clock.sleep(5)
        truth = r.sim.true_key_points(r.bench.plate.plate_temperature + 1, 1000)
        assert (smu.voltage, -smu.short_circuit_current) == pytest.approx((truth["v_oc"], truth["i_sc"]), rel=0.005)
        with pytest.raises(BenchError, match="cannot take"):
            smu.compliance_current = 1000
        with pytest.raises(ValueError, match="discrete set"):
            smu.wires = 3
        smu.source_enabled = False
        assert "smu" not in r.sim.state().live


def test_the_properties_of_plate_shutter_and_lamp_act_on_the_bench():
    with instruments.rig() as r:
        plate, shutter, lamp = r.bench.plate, r.bench.shutter, r.bench.lamp
        plate.temperature_setpoint, shutter.shutter_open, lamp.irradiance, lamp.output_enabled = 30, True, 500, True
        assert r.sim.state().live == {"plate", "shutter"} and r.sim.state().lamp_on
        assert (plate.temperature_setpoint, plate.output_enabled, shutter.shutter_open) == (30, True, True)
        assert (lamp.irradiance, lamp.output_enabled) == (500, True)
        with pytest.raises(BenchError, match="may not go"):
            plate.temperature_setpoint = 140
        plate.output_enabled = shutter.shutter_open = lamp.output_enabled = False
        assert r.sim.state().live == set() and not r.sim.state().lamp_on
