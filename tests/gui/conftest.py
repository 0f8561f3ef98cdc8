import gc

import pytest
from PySide6.QtCore import QCoreApplication, QEvent

from tests.gui.user import User
from tests.runs import recipe_of, rig, simulate


@pytest.fixture
def open_window(qtbot, tmp_path, monkeypatch):
    """Opens a window on the unpaced simulated bench, or on `bench`, and gives someone to work it."""
    from pvlab.gui._launch import Launch
    from pvlab.gui._remembered import Remembered, Simulator
    from pvlab.gui._window import Window

    windows = []
    monkeypatch.setenv("PVLAB_HOME", str(tmp_path / ".home"))

    def open_(recipe=None, *, bench=None, speed=None, launch=None, **more):
        choices = Remembered(
            recipe=recipe or recipe_of([25, 35]),
            simulator=Simulator(speed=speed),
            folder=tmp_path,
            bench_path=bench and tmp_path / "bench.toml",
            uses_bench_file=bench is not None,
        )
        windows.append(Window(launch or Launch(choices, bench, **more)))
        windows[-1].showNormal()
        windows[-1].resize(1366, 740)
        return User(qtbot, windows[-1])

    yield open_
    while windows:
        window = windows.pop()
        window.shut_down()
        window.hide()
        window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(1)


@pytest.fixture
def bench(tmp_path):
    """A simulated bench behind a bench file. It outlives the run, so a test can see how it was left."""
    with rig(tmp_path) as made:
        yield made


@pytest.fixture(scope="session")
def measured_run(tmp_path_factory):
    """A run with every kind of measurement in it. Copy it before editing it."""
    folder = tmp_path_factory.mktemp("measured")
    changes = {
        "measurement__irradiances_w_m2": [500, 1000],
        "measurement__dark_iv": True,
        "measurement__suns_voc": True,
        "measurement__suns_voc_fractions": [1, 0.3, 0.1, 0.05, 0.02],
        "peak_voc__record_s": 0.2,
        "settling__dwell_s": 1,
    }
    simulate(folder, recipe_of([20, 40, 60], **changes))
    return next(folder.glob("*.h5"))
