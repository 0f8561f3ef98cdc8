"""What Windows does to a program, as far as another system can imitate it."""

import io
import sys
import threading
from types import SimpleNamespace

import pytest

from pvlab.cli import main
from pvlab.cli._terminal import console_close
from pvlab.config._toml_files import save_toml
from pvlab.running import RunControl
from tests.runs import recipe_of, rig

CTRL_C = 0


@pytest.fixture
def handlers(monkeypatch):
    """The console's handlers, as the kernel would hold them."""
    held = []
    kernel = SimpleNamespace(SetConsoleCtrlHandler=lambda handler, add: (held.append if add else held.remove)(handler))
    monkeypatch.setattr(console_close, "_windows_kernel", lambda: kernel)
    return held


@pytest.mark.parametrize("event", [console_close.CLOSE_EVENT, console_close.LOGOFF_EVENT, console_close.SHUTDOWN_EVENT])
def test_the_bench_is_safe_before_windows_may_end_the_process(cli, handlers, tmp_path, monkeypatch, event):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # a stopped command leaves signals ignored
    save_toml(tmp_path / "recipe.toml", recipe_of([75]))
    left_live = []

    def windows():
        while len(bench.live_parts()) < 3:
            threading.Event().wait(0.01)
        handlers[0](event)
        left_live.append(bench.live_parts())  # Windows ends the process here

    with rig(tmp_path) as bench:
        (thread := threading.Thread(target=windows, name="pvlab-windows", daemon=True)).start()
        done = cli("run", tmp_path / "recipe.toml", "--bench", bench.write_file(speed=100), "--out", tmp_path / "r.h5")
        thread.join()
    assert (done.status, left_live, handlers) == (130, [set()], [])


def test_ctrl_c_is_left_to_python(handlers):
    with console_close.stop_on_console_close(control := RunControl()):
        assert not handlers[0](CTRL_C) and not control.stop_requested


def test_a_pipe_gets_utf8_whatever_its_code_page(monkeypatch, tmp_path):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    assert main.main(["init", str(tmp_path / "ηΩ")]) == 0
    assert "ηΩ" in pipe.buffer.getvalue().decode("utf-8")


def test_without_a_console_the_windows_errors_go_to_a_file(monkeypatch, tmp_path):
    monkeypatch.setenv("PVLAB_HOME", str(tmp_path))
    for name, value in (("stdout", None), ("stderr", None), ("argv", ["pvlab-gui", str(tmp_path / "none.toml")])):
        monkeypatch.setattr(sys, name, value)
    assert main.window() == 2
    sys.stderr.close()
    assert "none.toml" in (tmp_path / "window" / "messages.txt").read_text(encoding="utf-8")
