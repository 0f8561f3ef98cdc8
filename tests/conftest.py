import gc
import os
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("MPLBACKEND", "agg")
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # so that no test talks to the desktop
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run on every core

# A run and its simulator take turns thousands of times a second, which is twice as quick on one core.
if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {cores[int(worker.removeprefix("gw")) % len(cores)]})
gc.set_threshold(50_000)  # the libraries' lasting objects are slow to search

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever modules are loaded, so its examples would depend on test order.
providers._get_local_constants = providers.Constants

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Other people's data and papers, which are kept outside the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data sets are not beside this checkout")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _private_home(tmp_path_factory):
    """Keep bench locks, rescue copies and remembered choices out of the real user's folders."""
    os.environ["PVLAB_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(autouse=True)
def _no_leftover_threads():
    before = set(threading.enumerate())
    yield
    started = [t for t in set(threading.enumerate()) - before if t.name.startswith("pvlab")]
    for thread in started:
        thread.join(10)
    assert not [thread.name for thread in started if thread.is_alive()]


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a pvlab command in this process."""
    from pvlab.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        status = main([str(word) for word in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
