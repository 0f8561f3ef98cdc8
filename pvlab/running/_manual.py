"""The bench under the operator's hand, for mounting and contacting a cell. Nothing is saved."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from pvlab._guardian.launch import guarded
from pvlab._model import Curve, NotSafe
from pvlab._system.awake import keep_awake
from pvlab.config import BenchFile, Recipe
from pvlab.errors import BenchError, InputError, Stopped
from pvlab.instruments import Bench
from pvlab.instruments._bench.connecting import open_bench
from pvlab.instruments._bench.vacuum import has_valve
from pvlab.procedures._control import RunControl
from pvlab.procedures._events import Event, Notice, Reading
from pvlab.procedures._keeping.request import set_up
from pvlab.procedures._steps import light
from pvlab.procedures._steps.recovery import despite_mishaps
from pvlab.procedures._steps.sweeps import Sweeper
from pvlab.procedures._watch.watched_bench import Disturbed, WatchedBench
from pvlab.simulation import SimulationSettings


class ManualBench:
    """The same limits are watched as in a run, each time the bench is read."""

    def __init__(self, recipe: Recipe, bench: Bench, notice: Callable[[str], None] = lambda message: None) -> None:
        def hear(event: Event) -> None:
            if isinstance(event, Notice):
                notice(event.message)

        self.simulated = bench.simulated
        channel, recipe = next(iter(recipe.cells.items()))  # the first, if there are several
        self._recipe = recipe
        self._watched = WatchedBench(bench, RunControl(), emit=hear, save=lambda record: None)
        self._watched.channel = channel
        self._sweeper = Sweeper(self._watched, recipe)
        self._sweeper.configure_smu()
        self._watched.set_irradiance(bench.file.lamp.irradiance_w_m2)
        self._watched.open_circuit()

    @property
    def set_point_range_c(self) -> tuple[float, float]:
        return self._watched.set_point_range_c

    def read(self) -> Reading:
        return self._watched.reading(despite_mishaps(self._watched, self._watched.poll))

    def promise_to_keep_reading(self) -> None:
        """Arm the controller's watchdog, and take a long gap between readings for a freeze."""
        self._watched.bench.arm_watchdog()
        self._watched.freeze_watch.start()

    def wait(self, seconds: float) -> None:
        self._watched.sleep(seconds)

    def set_plate(self, set_point_c: float) -> None:
        despite_mishaps(self._watched, lambda: self._watched.set_plate(set_point_c))

    def plate_off(self) -> None:
        despite_mishaps(self._watched, self._watched.plate_off)

    def set_light(self, on: bool) -> None:
        despite_mishaps(self._watched, lambda: self._watched.set_light(on))

    @property
    def has_lamp(self) -> bool:
        """Whether there is a lamp to switch behind the shutter."""
        return self._watched.bench.lamp is not None and self._watched.bench.shutter is not None

    @property
    def has_valve(self) -> bool:
        """Whether pvlab can switch the vacuum."""
        return has_valve(self._watched.bench)

    @property
    def channels(self) -> int:
        """Of the switch; 0 without one."""
        return switch.channels if (switch := self._watched.bench.switch) else 0

    @property
    def lamp_is_on(self) -> bool:
        lamp = self._watched.bench.lamp
        return lamp is not None and despite_mishaps(self._watched, lamp.is_on)

    @property
    def vacuum_holds(self) -> bool:
        vacuum = self._watched.bench.vacuum
        return vacuum is not None and despite_mishaps(self._watched, vacuum.is_holding)

    def set_lamp(self, on: bool) -> None:
        """The shutter closes first, for the operator's eyes may be near the sample."""
        if (lamp := self._watched.bench.lamp) is None:
            raise InputError("pvlab cannot switch this lamp. Use its own switch.")
        self.set_light(False)
        despite_mishaps(self._watched, lambda: lamp.switch(on))

    def set_vacuum(self, on: bool) -> None:
        """It stays as it is when manual control ends. A run switches it on."""
        vacuum: Any = self._watched.bench.vacuum
        if not self.has_valve:
            raise InputError("This bench has no vacuum valve that pvlab can work. Use the hand valve.")
        despite_mishaps(self._watched, vacuum.engage if on else vacuum.release)

    def select(self, channel: int) -> None:
        """Connect the cell on this channel of the switch."""
        if not 1 <= channel <= self.channels:
            raise InputError(f"This bench has no channel {channel}. Check [switch] in the bench file.")
        self._watched.channel = channel
        despite_mishaps(self._watched, self._watched.open_circuit)

    def sweep(self) -> Curve:
        """One lit sweep. The shutter is left as it was."""
        watched, was_lit = self._watched, self._watched.is_lit
        direction = self._recipe.directions[0]
        try:
            v_oc = light.light_on(watched)
            self._sweeper.forget_range()
            readings, _ = self._sweeper.lit(direction, v_oc)
        except Disturbed as error:
            raise BenchError(f"No sweep, because {error}.", cause=error.cause) from error
        finally:
            watched.set_light(was_lit)
        return Curve(
            voltage=readings.voltage,
            current=readings.current,
            in_compliance=readings.in_compliance,
            temperature_c=watched.poll().plate_c,
            temperature_source="plate sensor",
            irradiance_w_m2=watched.irradiance_w_m2,
            area_cm2=self._recipe.sample.area_cm2,
            label="manual sweep",
            illumination="light",
        )


@contextmanager
def manual_bench(
    recipe: Recipe,
    *,
    bench: BenchFile | None = None,
    simulation: SimulationSettings | None = None,
    notice: Callable[[str], None] = lambda message: None,
    control: RunControl | None = None,
) -> Iterator[ManualBench]:
    """Take the bench, and make it safe on leaving. Raises `BenchError` if that cannot be confirmed.

    `control.stop()` raises `Stopped` out of any wait.

    Parameters
    ----------
    recipe
        Gives the SMU's limits, and the sweep.
    bench, simulation
        A real bench, or the simulated one. Give one of them.
    notice
        Hears what is worth telling the operator.
    control
        Pauses, skips, stops, and answers questions, from any thread.
    """

    def interrupt() -> None:
        if control is not None and control.stop_requested:
            raise Stopped

    with (
        set_up(recipe, bench, simulation) as setup,
        open_bench(setup.bench, notice=notice) as connected,
        nullcontext() if setup.simulator else guarded(connected, notice),
        nullcontext() if connected.simulated else keep_awake(notice),
    ):
        connected.clock.interrupt = interrupt
        try:
            yield ManualBench(setup.recipe, connected, notice)
        finally:
            if doubts := connected.switch_off(patience_s=setup.bench.limits.outage_s, notice=notice):
                raise NotSafe(doubts)
