"""At each temperature: read the thermometer, then heat the cell with the vacuum on and with it off."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pvlab.analysis._calibration.front_loss import HeatPoint
from pvlab.config import CalibrationPlan, Recipe
from pvlab.config._calibration import FURTHEST_FROM_SENSOR_K
from pvlab.errors import BenchError, Cause
from pvlab.procedures._calibrating.valve import Valve
from pvlab.procedures._events import Notice, Progress, Question, TransientSaved
from pvlab.procedures._steps import light
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.heating_test import learn_heating
from pvlab.procedures._steps.readiness import await_warm_lamp
from pvlab.procedures._steps.recovery import despite_mishaps
from pvlab.procedures._steps.second_thermometer import SecondThermometer
from pvlab.procedures._steps.settling import POLL_PERIOD_S, OutOfReach, poll_lit, settle
from pvlab.procedures._watch.watched_bench import Disturbed, WatchedBench

_SETTLED_AFTER, _LEAST_WAIT_S = 6.0, 5.0  # time constants, which leave 0.02 K of 10 K
_LIT_POLLS = 10
_THERMOMETER_DWELL_S = 60.0  # a thermometer that lies on a surface is slow
_ASKINGS = 3
_WITHIN_REACH_K = 1.0  # back from where a plate has stalled
_LOOSER_K = 0.7  # by which releasing must raise the heating, for the room's pull to stand out


class Calibrator:
    def __init__(self, watched: WatchedBench, recipe: Recipe, plan: CalibrationPlan, *, unattended: bool) -> None:
        self.points: list[HeatPoint] = []
        self.surface = list(plan.surface)
        self.valve = Valve(watched, has_consent=unattended)
        self._watched, self._recipe, self._plan, self._unattended = watched, recipe, plan, unattended
        self._cell = Cell(watched, recipe)
        self._cell.attend()
        self._sweeper, self._thermometer = self._cell.sweeper, self._cell.thermometer
        self._learnt: dict[bool, tuple[float, float]] = {}  # by the vacuum: time constant, and heating at one sun
        self._done = self._steps = 0

    def measure(self, temperatures_c: Sequence[float]) -> None:
        plan, self._steps = self._plan, len(temperatures_c)
        self._retrying(self._prepare)
        if plan.front_loss:
            self._retrying(lambda: self.valve.ask_consent(self._steps))
        for self._done, wanted_c in enumerate(temperatures_c):
            self._say(f"Settling in the dark at {wanted_c:g} °C")
            try:
                self._retrying(partial(self._hold, wanted_c))
            except OutOfReach as reason:
                wanted_c = round(reason.plate_c + math.copysign(_WITHIN_REACH_K, reason.plate_c - wanted_c), 1)
                self._watched.emit(Notice(f"{wanted_c:g} °C is used, because {reason}."))
            if plan.thermometer:
                self._retrying(partial(self._read_thermometer, wanted_c))
            if plan.needs_cell:
                self._retrying(partial(self._heat, wanted_c, vacuum=True))
            if plan.front_loss:
                self._retrying(partial(self._heat, wanted_c, vacuum=False))
                self._require_looser(*self.points[-2:])
                self._retrying(self.valve.hold)
                self._use(vacuum=True)

    def _retrying(self, work: Callable[[], None]) -> None:
        despite_mishaps(self._watched, work)

    def _say(self, phase: str) -> None:
        self._watched.emit(Progress(phase, self._done, self._steps, self._watched.now(), None))

    def _prepare(self) -> None:
        watched = self._watched
        self._say("Preparing the bench")
        self._sweeper.configure_smu()
        watched.bench.arm_watchdog()
        if not self._plan.needs_cell:
            return
        self.valve.hold(asks=not self._unattended)
        watched.open_circuit()
        if not watched.check_lamp():
            self._say("Waiting for the lamp to warm up")
            await_warm_lamp(watched)
        watched.needs_warm_lamp = True
        watched.second_opinion = lambda poll: self._thermometer.follow(poll)

    def _hold(self, temperature_c: float, dwell_s: float | None = None) -> None:
        rules = self._recipe.settling
        self._watched.set_light(False)
        settle(
            self._watched,
            temperature_c,
            band_k=rules.band_k,
            dwell_s=dwell_s or rules.dwell_s,
            deadline_s=rules.deadline_s,
        )

    def _read_thermometer(self, temperature_c: float) -> None:
        watched = self._watched
        self._say(f"Letting the thermometer settle at {temperature_c:g} °C")
        self._hold(temperature_c)
        watched.wait(_THERMOMETER_DWELL_S)
        for _ in range(_ASKINGS):
            watched.ask(Question("Read the thermometer on the plate's surface, in °C.", wants_reading=True))
            sensor_c, reading_c = watched.poll().plate_c, watched.control.reading_c
            if reading_c is not None and abs(reading_c - sensor_c) <= FURTHEST_FROM_SENSOR_K:
                self.surface.append((round(sensor_c, 3), reading_c))
                return
            seen = f"That is no reading within {FURTHEST_FROM_SENSOR_K:g} K of the plate's sensor, {sensor_c:.1f} °C."
            watched.emit(Notice(seen))
        raise BenchError(f"{seen} Check that the thermometer touches the plate, and shows °C.")

    def _use(self, *, vacuum: bool) -> None:
        """The sample is on another contact now, so it is slower or quicker, and its dark Voc has moved."""
        model, self._thermometer = self._watched.model, SecondThermometer(self._watched)
        model.time_constant_s, model.offset_k_per_sun = self._learnt.get(vacuum, self._learnt[True])

    def _heat(self, temperature_c: float, *, vacuum: bool) -> None:
        watched, model = self._watched, self._watched.model
        self._hold(temperature_c)
        self._say(f"Heating the cell with light at {temperature_c:g} °C, vacuum {'on' if vacuum else 'off'}")
        if not vacuum:
            self.valve.release()
            self._use(vacuum=False)
            watched.wait(max(_LEAST_WAIT_S, _SETTLED_AFTER * model.time_constant_s))
        if vacuum not in self._learnt:
            self._learn(vacuum)
            self._hold(temperature_c)
        point = self._steady_heating(temperature_c, vacuum)
        if not vacuum:
            self.valve.require_released()
        self._thermometer.learn(point.dark_plate_c, point.edge_v)
        light.light_off(watched, point.lit_v)
        self.points.append(point)

    def _learn(self, vacuum: bool) -> None:
        """How slow the sample is on this contact, which decides every later wait."""
        watched, model = self._watched, self._watched.model
        learn_heating(watched, [self._cell], self._recipe.peak_voc)
        if model.voc_drifts:
            seen = "This sample's Voc creeps under light, so it is no thermometer."
            raise BenchError(f"{seen} Calibrate with a crystalline cell, such as a silicon wafer.", cause=Cause.SAMPLE)
        self._learnt[vacuum] = (model.time_constant_s, model.offset_k_per_sun)
        watched.wait(_SETTLED_AFTER * model.time_constant_s)

    def _steady_heating(self, temperature_c: float, vacuum: bool) -> HeatPoint:
        watched, model = self._watched, self._watched.model
        dark_c, began_s = model.junction_c, watched.now()
        caught = light.catch_voc(watched, temperature_c, self._recipe.peak_voc.record_s)
        watched.emit(TransientSaved(caught))
        last_v, steady_s = light.last_voltage(caught), began_s + _SETTLED_AFTER * model.time_constant_s
        steady: list[tuple[float, float]] = []
        while len(steady) < _LIT_POLLS:
            watched.sleep(max(POLL_PERIOD_S, min(2.0, model.time_constant_s / _LIT_POLLS)))
            poll = poll_lit(watched, last_v)
            last_v = poll.v_oc
            steady += [(model.lagged_plate_c, poll.v_oc)] * (poll.time_s > steady_s)
        if caught.fitted_v is None:
            raise Disturbed("Voc did not fall as a heating cell's does. Check the shutter and the lamp")
        lit_c, lit_v = np.mean(steady, axis=0).tolist()
        noise_v = math.hypot(caught.target_uncertainty_v, model.voc_wander_v)
        return HeatPoint(vacuum, dark_c, caught.target_v, lit_c, lit_v, noise_v)

    def _require_looser(self, held: HeatPoint, loose: HeatPoint) -> None:
        volts_per_k = -self._watched.model.voc_slope(self._watched.irradiance_w_m2, held.edge_v)
        held_k, loose_k = ((p.edge_v - p.lit_v) / volts_per_k - p.lit_plate_c + p.dark_plate_c for p in (held, loose))
        if loose_k < held_k + _LOOSER_K:
            raise BenchError(
                f"Releasing the vacuum hardly changed the contact: the light heats the cell by {held_k:.1f} K with it, "
                f"and {loose_k:.1f} K without. Check that air gets in, and that no paste or probe holds it down.",
                cause=Cause.VACUUM,
            )
