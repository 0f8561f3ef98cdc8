"""Go on after a mishap: find its real cause, ride out an outage, set instruments up again, and repeat the work."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from pvlab._advice import Advice
from pvlab.errors import BenchError, Cause, LinkError, SettingsChanged, SwitchedOff
from pvlab.instruments import Driver
from pvlab.instruments._bench.outages import pauses
from pvlab.procedures._events import Notice
from pvlab.procedures._watch.freeze_watch import Frozen
from pvlab.procedures._watch.watched_bench import Disturbed, WatchedBench

Result = TypeVar("Result")
PAUSES_BEFORE_RETRY_S = (5.0, 30.0)  # after a disturbance
_MOST_MISHAPS = 5  # of one other kind, in one piece of work: more is no accident
_DANGERS = (Cause.PLATE_LIMIT, Cause.PLATE_RUNAWAY, Cause.PLATE_SENSOR, Cause.PLATE_STALLED)


def despite_mishaps(
    watched: WatchedBench,
    work: Callable[[], Result],
    pauses_s: Callable[[], Sequence[float]] = lambda: PAUSES_BEFORE_RETRY_S,
) -> Result:
    """Do `work`, again from its start after each mishap that can be mended. It is then dark."""
    by_cell: defaultdict[int | None, Counter[type[BenchError]]] = defaultdict(Counter)
    mishaps = by_cell[watched.channel]
    mishap: BenchError | None = None
    while True:
        try:
            if mishap is not None:
                _mend(watched, mishap, pauses_s()[max(0, mishaps[Disturbed] - 1)])
            return work()
        except BenchError as error:
            if error.cause in _DANGERS:
                raise
            mishap = _real_cause(watched, error)
        kind, mishaps = _kind(mishap), by_cell[watched.channel]
        mishaps[kind] += 1
        if kind is Disturbed and mishaps[kind] > len(pauses_s()):
            raise BenchError("Three tries failed, because ", Advice(str(mishap), "."), cause=mishap.cause) from mishap
        if kind is BenchError:
            raise mishap
        if mishaps[kind] > _MOST_MISHAPS:
            often = Advice(str(mishap), f" That happened {mishaps[kind]} times in a row.")
            raise BenchError(often, cause=mishap.cause) from mishap


def _kind(error: BenchError) -> type[BenchError]:
    return next(kind for kind in (Disturbed, Frozen, SettingsChanged, LinkError, BenchError) if isinstance(error, kind))


def _real_cause(watched: WatchedBench, error: BenchError) -> BenchError:
    """A reset or a freeze shows first as silence, or as a jump in Voc. Raises if an instrument stays away."""
    try:
        watched.freeze_watch.require_awake()
        if isinstance(error, LinkError):
            _ride_out(watched, error)
        if not isinstance(error, Frozen | SettingsChanged | SwitchedOff):
            watched.bench.confirm_settings()
    except (Frozen, SettingsChanged, SwitchedOff) as deeper:
        return deeper
    except LinkError as deeper:
        if deeper is error:
            raise
        _ride_out(watched, deeper)
        return deeper
    return error


def _ride_out(watched: WatchedBench, error: LinkError) -> None:
    """Return once every instrument answers. Meanwhile it is dark and the plate is watched, as far as can be."""
    bench, patience_s = watched.bench, watched.bench.file.limits.outage_s
    failed = [driver for driver in bench.drivers if not (driver.in_step and driver.link.is_open)]
    missing = [driver for driver in failed if not _answers(driver)]
    if not missing:
        return
    if patience_s:
        watched.emit(Notice(Advice(str(error), f" pvlab waits up to {patience_s:g} s for it."), is_urgent=True))
    switch = getattr(bench.shutter, "smu", bench.shutter) or bench.lamp
    if switch not in missing:
        with suppress(BenchError):
            watched.set_light(False)
    for pause_s in pauses(bench.clock, patience_s):
        watched.sleep(pause_s)
        watched.freeze_watch.note_awake()
        if isinstance(bench.plate, Driver) and bench.plate not in missing:
            try:
                watched.watch_plate()
            except LinkError:  # they may share a hub
                missing.append(bench.plate)
        missing = [driver for driver in missing if not _answers(driver)]
        if not missing:
            watched.freeze_watch.note_awake()
            return
    raise error


def _answers(driver: Driver) -> bool:
    try:
        with driver.once():
            driver.reach()
    except LinkError:
        return False
    return True


def _mend(watched: WatchedBench, mishap: BenchError, pause_s: float) -> None:
    if isinstance(mishap, Disturbed):
        watched.emit(Notice(Advice(f"Trying again in {pause_s:g} s, because ", str(mishap), "."), is_repeat=True))
        watched.start_afresh()
        watches_vacuum, watched.watches_vacuum = watched.watches_vacuum, False
        try:
            watched.wait(pause_s)
        finally:
            watched.watches_vacuum = watches_vacuum
    elif isinstance(mishap, LinkError):
        watched.emit(Notice(Advice(str(mishap), " It answers again, so the work goes on."), is_repeat=True))
        watched.start_afresh()
    else:
        remedy = " pvlab sets the bench up again, and repeats what it was measuring."
        watched.emit(Notice(Advice(str(mishap), remedy), is_repeat=True))
        watched.set_up_again(everything=isinstance(mishap, Frozen))
