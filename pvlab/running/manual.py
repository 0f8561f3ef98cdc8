"""The bench under the operator's hand, for mounting and contacting a cell. Nothing is saved."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from pvlab.analysis.data import Curve
from pvlab.config.bench import BenchFile
from pvlab.config.recipe import Recipe
from pvlab.errors import BenchError, Stopped
from pvlab.instruments.bench import Bench
from pvlab.instruments.connecting import open_bench
from pvlab.instruments.safe_ending import NotSafe
from pvlab.procedures import opening
from pvlab.procedures.control import RunControl
from pvlab.procedures.events import Event, Notice, Reading
from pvlab.procedures.plan import source_limits
from pvlab.procedures.recovery import despite_mishaps
from pvlab.procedures.station import Disturbed, Station
from pvlab.procedures.sweeps import Sweeper
from pvlab.running.awake import keep_awake
from pvlab.running.guardian import guarded
from pvlab.running.request import set_up
from pvlab.simulation import SimulationSettings


class ManualBench:
    """The same limits are watched as in a run, each time the bench is read."""

    def __init__(self, recipe: Recipe, bench: Bench, notice: Callable[[str], None] = lambda message: None) -> None:
        def hear(event: Event) -> None:
            if isinstance(event, Notice):
                notice(event.message)

        self.simulated = bench.simulated
        self._recipe = recipe
        self._station = Station(bench, RunControl(), emit=hear, save=lambda record: None)
        voltage_limit_v, current_limit_a = source_limits(recipe, bench)
        self._sweeper = Sweeper(self._station, recipe.sweep, voltage_limit_v, current_limit_a)
        self._station.prepare(
            four_wire=recipe.sweep.four_wire, voltage_limit_v=voltage_limit_v, current_limit_a=current_limit_a
        )
        self._station.set_irradiance(bench.file.lamp.irradiance_w_m2)
        self._station.open_circuit()

    @property
    def set_point_range_c(self) -> tuple[float, float]:
        return self._station.set_point_range_c

    def read(self) -> Reading:
        return self._station.reading(despite_mishaps(self._station, self._station.poll))

    def promise_to_keep_reading(self) -> None:
        """Arm the controller's watchdog, and take a long gap between readings for a freeze."""
        self._station.bench.arm_watchdog()
        self._station.freeze_watch.start()

    def wait(self, seconds: float) -> None:
        self._station.sleep(seconds)

    def set_plate(self, set_point_c: float) -> None:
        despite_mishaps(self._station, lambda: self._station.set_plate(set_point_c))

    def plate_off(self) -> None:
        despite_mishaps(self._station, self._station.plate_off)

    def set_light(self, on: bool) -> None:
        despite_mishaps(self._station, lambda: self._station.set_light(on))

    def sweep(self) -> Curve:
        """One lit sweep. The shutter is left as it was."""
        station, was_lit = self._station, self._station.is_lit
        direction = self._recipe.directions[0]
        try:
            v_oc = opening.light_on(station)
            self._sweeper.forget_range()
            readings, _ = self._sweeper.lit(direction, v_oc)
        except Disturbed as error:
            raise BenchError(f"No sweep, because {error}.", cause=error.cause) from error
        finally:
            station.set_light(was_lit)
        return Curve(
            voltage=readings.voltage,
            current=readings.current,
            in_compliance=readings.in_compliance,
            temperature_c=station.poll().plate_c,
            temperature_source="plate sensor",
            irradiance_w_m2=station.irradiance_w_m2,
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
    """

    def interrupt() -> None:
        if control is not None and control.stop_requested:
            raise Stopped

    with (
        set_up(recipe, bench, simulation) as setup,
        open_bench(setup.bench, notice=notice) as connected,
        nullcontext() if setup.simulator else guarded(connected, notice),
    ):
        connected.clock.interrupt = interrupt
        try:
            with nullcontext() if connected.simulated else keep_awake():
                yield ManualBench(setup.recipe, connected, notice)
        finally:
            if doubts := connected.switch_off(patience_s=setup.bench.limits.outage_s, notice=notice):
                raise NotSafe(doubts)
