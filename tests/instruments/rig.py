"""A simulated bench with the drivers connected to it."""

from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pvlab.instruments import Bench, connect
from pvlab.simulation import SimulatedBench, SimulationSettings, simulated_bench

SMUS = ("keithley2400", "keithley2450", "keithley2600", "b2900")
PLATES = ("arroyo", "keithley2510", "meerstetter", "julabo")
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


def changed(bench_file, role, **keys):
    """The bench file with some keys of one table replaced."""
    return bench_file.model_copy(update={role: getattr(bench_file, role).model_copy(update=keys)})
