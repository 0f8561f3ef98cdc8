"""Let a bench measure its own errors, and write a bench file that holds them."""

import os
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from pvlab._advice import Option, Setting
from pvlab._guardian.launch import guarded
from pvlab._model import NotSafe, hot_plate_warning
from pvlab._model.measured import BenchInput
from pvlab._system.awake import keep_awake
from pvlab._system.folders import home_folder
from pvlab.analysis._bench_inputs import bench_inputs
from pvlab.analysis._calibration.bench_values import calibrated
from pvlab.analysis._calibration.front_loss import HeatPoint
from pvlab.analysis._json import plain
from pvlab.config import BenchFile, CalibrationPlan, Recipe
from pvlab.config._calibration import LEAST_SPAN_K
from pvlab.config._toml_files import save_toml
from pvlab.config.bench import path_of
from pvlab.errors import BenchError, InputError, Stopped, StorageError
from pvlab.instruments import Bench
from pvlab.instruments._bench.connecting import open_bench
from pvlab.instruments._bench.vacuum import has_valve
from pvlab.procedures._calibrating.readings import Calibrator
from pvlab.procedures._control import RunControl
from pvlab.procedures._events import Listener, Notice
from pvlab.procedures._plan.limits import set_point_range_c
from pvlab.procedures._steps.settling import OutOfReach
from pvlab.procedures._watch.watched_bench import WatchedBench

_USUAL_RANGE_C = (25.0, 70.0)  # near the room, to find it, and hot, where it pulls most
_USUAL_TEMPERATURES = 3  # the third gives the loss's rise


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found, and wrote to `path`."""

    bench: BenchFile
    path: Path
    inputs: tuple[BenchInput, ...]
    points: tuple[HeatPoint, ...]
    surface: tuple[tuple[float, float], ...]  # the sensor's and the thermometer's readings [°C]
    simulated: bool

    def to_json(self) -> dict[str, Any]:
        """What the command line prints as JSON, as plain Python values."""
        tables = self.bench.model_dump(mode="json", include={"room", "sensor", "uncertainty"})
        readings = {"bench_inputs": self.inputs, "points": self.points, "surface": self.surface}
        return plain(
            {"format_version": 1, "status": "finished", "simulated": self.simulated, "file": str(self.path)}
            | tables
            | readings
        )


def calibrate(
    bench: BenchFile,
    out: Path | str,
    plan: CalibrationPlan | None = None,
    control: RunControl | None = None,
    listener: Listener | None = None,
    *,
    recipe: Recipe | None = None,
    unattended: bool = False,
    wire_log: Path | None = None,
) -> Calibration:
    """Measure the front loss, correct the plate's sensor, or both. However it ends, the bench is left safe.

    Parameters
    ----------
    bench
        From `load_bench`. A cell must be mounted, unless only a thermometer is read.
    out
        The new bench file. It never replaces a file.
    plan
        By default the front loss alone.
    control
        Stops, and answers questions, from any thread.
    listener
        Hears each of `pvlab.running.events`. Without one nobody can be asked, so `unattended` must be true.
    recipe
        Gives the sample, the SMU's limits and the rules for settling.
    unattended
        Ask nothing. This is consent to release the vacuum, and needs a valve that pvlab drives.
    wire_log
        A file that records every byte.

    Returns
    -------
    Calibration
        If it cannot begin, `InputError` is raised. If it fails, `BenchError`; if it is stopped, `Stopped`.
    """
    plan, out = plan or CalibrationPlan(), Path(out)
    _require_new(out)
    points: list[HeatPoint] = []
    surface, simulated = list(plan.surface), False
    try:
        if plan.needs_cell or plan.thermometer:
            if unattended and plan.thermometer:
                raise InputError("Somebody must read the thermometer. Leave out ", Option("unattended"), ".")
            if listener is None and not unattended:
                raise InputError("Nobody could answer a question. Give a listener, or make it unattended.")
            hear = listener or (lambda event: None)
            with open_bench(bench, notice=lambda text: hear(Notice(text)), wire_log=wire_log) as connected:
                watched = WatchedBench(connected, control or RunControl(), hear, save=lambda record: None)
                calibrator = Calibrator(watched, recipe or Recipe(), plan, unattended=unattended)
                points, surface, simulated = calibrator.points, calibrator.surface, connected.simulated
                _measure(watched, calibrator, _temperatures_c(connected, plan, unattended), plan)
        new = calibrated(bench, plan, points, surface, date.today())
    except (BenchError, Stopped):
        if listener and len(surface) > len(plan.surface):
            pairs = ",".join(f"{sensor_c:g}={reading_c:g}" for sensor_c, reading_c in surface)
            listener(Notice(f"The readings of sensor and thermometer, which can be given again: {pairs}"))
        raise
    _write(out, new, path_of(bench))
    return Calibration(new, out, bench_inputs(new), tuple(points), tuple(surface), simulated)


def _require_new(out: Path) -> None:
    if os.path.lexists(out):
        raise InputError(f"{out} exists already, and is left as it is. Choose another name.")
    if not (out.absolute().parent.is_dir() and os.access(out.absolute().parent, os.W_OK)):
        raise InputError(f"Cannot write {out}. Choose a folder that exists, and that you may write to.")


def _temperatures_c(bench: Bench, plan: CalibrationPlan, unattended: bool) -> list[float]:
    """Rising. Refuses what this bench cannot do."""
    if plan.needs_cell and not bench.can_switch_light:
        raise InputError("This needs a shutter or a programmable lamp. Without one, only a thermometer can be used.")
    if plan.front_loss and unattended and not has_valve(bench):
        raise InputError(
            "This bench's vacuum is worked by hand, so somebody must be there. Leave out ", Option("unattended"), "."
        )
    lowest_c, highest_c = set_point_range_c(bench)
    first_c, last_c = np.clip(_USUAL_RANGE_C, lowest_c, highest_c)
    usual_c = np.linspace(first_c, last_c, _USUAL_TEMPERATURES).round(1).tolist()
    temperatures_c = sorted(set(plan.temperatures_c or np.clip(usual_c, lowest_c, highest_c).tolist()))
    if temperatures_c[0] < lowest_c or temperatures_c[-1] > highest_c or np.ptp(temperatures_c) < LEAST_SPAN_K:
        span = f" must span {LEAST_SPAN_K:g} K, within this bench's {lowest_c:g} to {highest_c:g} °C."
        raise InputError(Setting("temperatures_c"), span)
    return temperatures_c


def _measure(watched: WatchedBench, calibrator: Calibrator, temperatures_c: list[float], plan: CalibrationPlan) -> None:
    bench = watched.bench

    def notice(text: str, is_urgent: bool = False) -> None:
        with suppress(Exception):  # a listener that fails must not keep the bench live
            watched.emit(Notice(text, is_urgent))

    def interrupt() -> None:
        if watched.control.stop_requested:
            raise Stopped

    with (
        guarded(bench, notice, restores_vacuum=plan.front_loss and has_valve(bench)),
        nullcontext() if bench.simulated else keep_awake(notice),
    ):
        try:
            bench.clock.interrupt = interrupt
            watched.freeze_watch.start()
            calibrator.measure(temperatures_c)
        except OutOfReach as reason:
            raise BenchError(f"The calibration cannot go on: {reason}.") from reason
        finally:
            bench.clock.interrupt = None
            try:
                doubts = bench.switch_off(patience_s=bench.file.limits.outage_s, notice=notice)
            finally:
                vacuum_doubts = calibrator.valve.restore(lambda text: notice(text, True))
            if doubts or vacuum_doubts:
                raise NotSafe([*doubts, *vacuum_doubts])
            if warning := hot_plate_warning(watched.last.plate_c if watched.last else None):
                notice(warning)


def _write(out: Path, bench: BenchFile, comments_from: Path | None) -> None:
    try:
        _require_new(out)  # again, for a calibration takes a while
        save_toml(out, bench, comments_from=comments_from)
    except InputError as error:
        spare = home_folder("rescued") / f"{date.today()}-{os.getpid()}-{out.name}"
        save_toml(spare, bench)
        raise StorageError(f"{error} The calibrated bench file is saved as {spare}.") from error
