"""Short ways to make a simulated run in a test."""

import itertools
from contextlib import contextmanager

import pytest

from benchmarks.faults import TOLERANCES
from pvlab.config import Recipe
from pvlab.config._toml_files import save_toml, with_changes
from pvlab.procedures._events import Notice, Progress
from pvlab.running import RunControl, RunRequest, run
from pvlab.simulation import SimulationSettings, simulated_bench

_numbers = itertools.count()


def recipe_of(temperatures=None, cells=None, **changes):
    """Keys are written with two underscores: sweep__points. Given temperatures, there is no drift check.

    `cells` are channels, or whole [[samples]] tables.
    """
    keys = {key.replace("__", "."): value for key, value in changes.items()}
    if temperatures is not None:
        keys = {"measurement.temperatures_c": temperatures, "measurement.drift_check": False} | keys
    samples = cells and [cell if isinstance(cell, dict) else {"channel": cell} for cell in cells]
    return with_changes(Recipe(samples=samples), keys, source="test")


def settings_of(cell="perc", seed=0, custom=None, **sim_set):
    return SimulationSettings(cell, seed, None, {key: str(value) for key, value in sim_set.items()}, custom)


def new_path(folder):
    return folder / f"run-{next(_numbers)}.h5"


def simulate(folder, recipe=None, listener=None, control=None, **settings):
    request = RunRequest(recipe or Recipe(), new_path(folder), simulation=settings_of(**settings), unattended=True)
    return run(request, control, listener, live=False).to_json()


class Rig:
    """A simulated bench that outlives the run, so that a test can see what state it was left in."""

    def __init__(self, folder, simulator):
        self.folder, self.simulator, self.bench = folder, simulator, simulator.bench_file
        self.control, self.events = RunControl(), []

    def run(self, recipe, on_event=lambda event: None, unattended=True):
        def listen(event):
            self.events.append(event)
            on_event(event)

        self.path = new_path(self.folder)
        return run(RunRequest(recipe, self.path, self.bench, unattended=unattended), self.control, listen, live=False)

    def write_file(self, speed=None):
        clock = self.bench.clock.model_copy(update={"speed": speed})
        save_toml(self.folder / "bench.toml", self.bench.model_copy(update={"clock": clock}))
        return self.folder / "bench.toml"

    def heard(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def told(self):
        return " ".join(notice.message for notice in self.heard(Notice))

    def strike(self, phase, kind, **fault):
        """A listener that injects a fault as a phase begins."""
        return on_phase(phase, lambda: self.simulator.inject(kind, **fault))

    def limit(self, **changes):
        self.bench = self.bench.model_copy(update={"limits": self.bench.limits.model_copy(update=changes)})

    def assert_true(self, results, count, *more):
        """The run is finished, and each curve is the model cell's at the temperature stated. A count for each cell."""
        counts = [len(device.curves) for device in results.devices]
        assert (results.status, counts, self.live_parts()) == ("finished", [count, *more], set())
        for device in results.to_json()["devices"]:
            for curve in device["curves"]:
                at = curve["temperature_c"], curve["irradiance_w_m2"], device.get("channel", 1)
                truth = self.simulator.true_key_points(*at)
                for name, tolerance in TOLERANCES.items():
                    assert curve[name] == pytest.approx(truth[name], rel=tolerance), name
        state = self.simulator.state()
        assert (state.most_channels, state.live_switchings) == (1, 0)

    def live_parts(self):
        return set(self.simulator.state().live)


@contextmanager
def rig(folder, **settings):
    with simulated_bench(settings_of(**settings)) as simulator:
        yield Rig(folder, simulator)


def coefficient(output, name, key="relative_ppm_per_k"):
    brightest = max(output["devices"][0]["fits"], key=lambda fit: fit["irradiance_w_m2"])
    return brightest["coefficients"][name][key]


def error_share(output, name):
    return abs(coefficient(output, name) / output["simulation"]["true_ppm_per_k"][name] - 1)


def heating_k(output):
    """How much warmer than in the dark the junction truly was as each sweep began."""
    return [curve["sweep_junction_c"] - curve["dark_junction_c"] for curve in output["simulation"]["curves"]]


def codes(output):
    return {warning["code"] for warning in output["devices"][0]["warnings"]}


def curves(output):
    return output["devices"][0]["curves"]


def on_phase(words, action):
    """A listener that does `action` once, as that phase begins."""
    waiting = [action]
    return lambda event: isinstance(event, Progress) and event.phase.startswith(words) and waiting and waiting.pop()()


def cause_of(results):
    return results.failure_details and results.failure_details.cause
