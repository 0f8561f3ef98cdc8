import io
import json
import socket
import subprocess
import sys
import threading

import pytest

from pvlab.cli._terminal.progress import terminal_listener
from pvlab.config._toml_files import save_toml
from pvlab.procedures._events import SweepSaved
from pvlab.running import RunControl, default_run_path
from pvlab.simulation import SimulationSettings, simulated_bench
from tests.runs import recipe_of, rig


@pytest.mark.parametrize(
    ("options", "recipe", "words"),
    [
        ([], "[measurement]\ntemperature_c = [25]", "Did you mean temperatures_c"),
        (["--temperatures", "25,140"], "", "140 °C is beyond this bench"),
        (["--temperatures", "25;30"], "", "between commas"),
        (["--temperatures", "nan"], "", "finite"),
        (["--irradiances", "200,5000"], "", "The lamp cannot give 5000"),
        (["--method", "free-cooling"], "", "does not cool freely to 15, 25"),
        (["--method", "fast"], "", "peak-voc"),
        ([], "[sweep]\ncurrent_limit_a = 5", "5 A is above"),
        ([], '[sample]\narea_cm2 = 244\ntechnology = "perc"', "Mask the sample"),
        (["--seed", "3"], "", "--sim"),
    ],
)
def test_bad_input_is_refused_before_anything_is_switched_on(cli, tmp_path, options, recipe, words):
    (tmp_path / "recipe.toml").write_text(recipe)
    with rig(tmp_path) as bench:
        done = cli("run", tmp_path / "recipe.toml", "--bench", bench.write_file(), "--out", tmp_path / "r.h5", *options)
        assert (done.status, done.out, bench.live_parts()) == (2, "", set())
        assert bench.simulator.state().plate_c == pytest.approx(23, abs=0.01)
    assert words in done.err
    assert list(tmp_path.glob("r.h5*")) == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "Choose one bench"),
        (["--sim", "--cell", "silicon"], "perc"),
        (["--sim", "--sim-set", "contact=3"], "contact_w_m2k"),
        (["--sim", "--speed", "0"], "above 0"),
        (["--sim", "--out", "no/such/folder/run.h5"], "does not exist"),
        (["--sim", "missing.toml"], "missing.toml"),
    ],
)
def test_wrong_options_get_one_message(cli, tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    done = cli("run", *options)
    assert (done.status, words in done.err, list(tmp_path.iterdir())) == (2, True, [])


def test_an_existing_file_is_never_overwritten(cli, tmp_path):
    (tmp_path / "run.h5").write_bytes(b"last year's run")
    done = cli("run", "--sim", "--out", tmp_path / "run.h5")
    assert (done.status, (tmp_path / "run.h5").read_bytes()) == (2, b"last year's run")
    assert cli("resume", tmp_path / "run.h5").status == 2


def test_no_instrument_at_the_address_names_each_one(cli, tmp_path):
    with socket.socket() as unserved:
        unserved.bind(("127.0.0.1", 0))
        address = f"TCPIP0::127.0.0.1::{unserved.getsockname()[1]}::SOCKET"
        with rig(tmp_path) as bench:
            bench.bench = bench.bench.model_copy(
                update={"plate": bench.bench.plate.model_copy(update={"resource": address})}
            )
            done = cli("run", "--bench", bench.write_file(), "--out", tmp_path / "r.h5")
    assert (done.status, "plate" in done.err, address in done.err) == (2, True, True)


def test_a_failed_run_exits_1_and_still_prints_its_json(cli, tmp_path):
    done = cli("run", "--sim", "--json", "--sim-set", "reversed_leads=true", "--out", tmp_path / "r.h5")
    assert (done.status, json.loads(done.out)["status"]) == (1, "failed")
    assert "leads are reversed" in done.err


def test_a_sample_name_stays_text_on_screen_and_in_the_file_name(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "../[bold]a:b[/red]"
    done = cli("run", "--sim", "--temperatures", "25", "--sample", name)
    assert (done.status, name in done.out, len(list(tmp_path.glob("*.h5")))) == (0, True, 1)
    assert default_run_path(name, tmp_path).name.endswith("_bold_a_b_red.h5")


def test_one_step_on_the_wall_clock_through_a_plain_bench_file(cli, tmp_path):
    recipe = recipe_of((23,), settling__dwell_s=0.5, peak_voc__match_band_k=0.15, sweep__points=41)
    save_toml(tmp_path / "recipe.toml", recipe)
    with simulated_bench(SimulationSettings(speed=1)) as simulator:
        save_toml(tmp_path / "bench.toml", simulator.bench_file)
        done = cli(
            "run", tmp_path / "recipe.toml", "--bench", tmp_path / "bench.toml", "--json", "--out", tmp_path / "r.h5"
        )
        curve = json.loads(done.out)["devices"][0]["curves"][0]
        truth = simulator.true_key_points(curve["temperature_c"], 1000)
    assert "clock" not in (tmp_path / "bench.toml").read_text()
    assert (done.status, curve["flags"]) == (0, [])
    assert (curve["v_oc"], curve["p_mp"]) == pytest.approx((truth["v_oc"], truth["p_mp"]), rel=0.002)


def test_help_loads_nothing_heavy_and_a_run_loads_no_qt(tmp_path):
    script = """
import sys
from pvlab.cli.main import main
main(["--help"])
assert not {"numpy", "scipy", "h5py", "pyvisa"} & set(sys.modules)
assert main(["run", "--sim", "--temperatures", "23"]) == 0
assert not {"PySide6", "pyqtgraph"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_blocked_terminal_does_not_hold_up_the_run(monkeypatch):
    class Blocked(io.StringIO):
        def write(self, text):
            released.wait(20)
            return super().write(text)

    released, screen = threading.Event(), Blocked()
    monkeypatch.setattr(sys, "stderr", screen)
    with terminal_listener(RunControl()) as listen:
        listen(SweepSaved(1))
        assert screen.getvalue() == ""
        released.set()
    assert screen.getvalue() == "saved sweep 1\n"
