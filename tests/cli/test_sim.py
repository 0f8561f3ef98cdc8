import subprocess
import sys
import time

from pvlab.config import load_bench
from pvlab.instruments import connect


def test_the_served_bench_lives_on_between_clients_until_it_is_stopped(cli, tmp_path):
    path = tmp_path / "bench.toml"
    command = [sys.executable, "-m", "pvlab", "sim", "--write-bench", path, "--speed", "200", "--cell", "gaas"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as served:
        try:
            assert "gaas" in served.stderr.readline()
            assert cli("check", "--bench", path).status == 0
            with connect(load_bench(path), notice=print) as bench:
                left_s = bench.clock.now()
            time.sleep(0.2)
            with connect(load_bench(path), notice=print) as bench:
                assert bench.clock.now() > left_s + 20
        finally:
            served.terminate()
    assert served.returncode == 130 or sys.platform == "win32"


def test_a_labs_own_file_is_not_replaced(cli, tmp_path):
    path = tmp_path / "bench.toml"
    mine = '[smu]\ndriver = "b2900"\nresource = "GPIB0::23::INSTR"\n[plate]\ndriver = "arroyo"\nresource = "COM3"\n'
    path.write_text(mine, encoding="utf-8")
    outcome = cli("sim", "--write-bench", path)
    assert outcome.status == 2 and "did not write it" in outcome.err
    assert path.read_text(encoding="utf-8") == mine
