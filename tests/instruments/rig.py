"""A simulated bench with the drivers connected to it."""

from contextlib import contextmanager
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pytest

from pvlab.errors import InputError
from pvlab.instruments import Bench, connect
from pvlab.simulation import SimulatedBench, SimulationSettings, simulated_bench
from sim_instruments.settings import SmuName

SMUS = ("keithley2400", "keithley2450", "keithley2600", "b2900")  # one for each driver
SMU_MODELS = get_args(SmuName)
PLATES = ("arroyo", "keithley2510", "meerstetter", "julabo", "lakeshore336", "linkam", "tc720", "pymeasure")
HEATERS = ("lakeshore335", "lakeshore336", "pymeasure")  # on a chilled block, so they cool while they are off
PLATES_WITH_LIMITS = tuple(plate for plate in PLATES if plate not in ("linkam", "pymeasure"))
# Short enough for tests that wait for it, and long enough for a busy computer.
QUICK_S = 0.15


@dataclass
class Rig:
    sim: SimulatedBench
    bench: Bench
    notices: list

    def truth(self):
        """The cell's exact values at its junction's true temperature, in the light."""
        return self.sim.true_key_points(self.sim.state().junction_c, 1000.0)

    def light_up(self, *, four_wire=True, voltage_limit_v=2.0, current_limit_a=0.5):
        self.bench.smu.configure(four_wire=four_wire, voltage_limit_v=voltage_limit_v, current_limit_a=current_limit_a)
        self.bench.smu.open_circuit()
        self.bench.set_light(True)
        self.bench.clock.sleep(2)

    def sweep(self, points=41, **settings):
        return self.bench.smu.sweep(np.linspace(0, 0.69, points), **{"nplc": 0.1, "delay_s": 0.001, **settings})


def simulate(*, seed=0, speed=None, cell="perc", **overrides):
    return simulated_bench(SimulationSettings(cell, seed, speed, {key: str(v) for key, v in overrides.items()}))


@contextmanager
def rig(**settings):
    notices = []
    with simulate(**settings) as sim, connect(sim.bench_file, notice=notices.append) as bench:
        yield Rig(sim, bench, notices)


def twin_of(sim, role):
    return sim._bench.twins[role]


def on_server(sim, action):
    """Do something to a twin, after all that has been sent to it."""
    return sim._bench.server.call(action)


def refusal(bench_file):
    """Why this bench cannot be connected to."""
    with pytest.raises(InputError) as raised, connect(bench_file, notice=lambda _: None):
        pass
    return str(raised.value)


def changed(bench_file, role, **keys):
    """The bench file with some keys of one table replaced."""
    return bench_file.model_copy(update={role: getattr(bench_file, role).model_copy(update=keys)})
