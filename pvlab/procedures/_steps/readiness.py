"""Waiting for the vacuum and the lamp."""

from pvlab.errors import BenchError, Cause
from pvlab.instruments._base.interfaces import VacuumControl
from pvlab.procedures._events import Question
from pvlab.procedures._watch.watched_bench import WatchedBench

_LONGEST_PUMP_DOWN_S = 30.0  # a small pump empties a plate's channels in a few seconds
_LONGEST_WARM_UP_S = 1800.0  # twice what a VeraSol needs
VACUUM_ON = Question("Switch the vacuum on, and check that it holds the sample flat on the plate.", vacuum=True)


def await_vacuum(watched: WatchedBench, vacuum: VacuumControl) -> None:
    vacuum.engage()
    deadline_s = watched.now() + _LONGEST_PUMP_DOWN_S
    while not vacuum.is_holding():
        if watched.now() > deadline_s:
            remedy = "Check the pump, and that the sample covers the holes."
            raise BenchError(f"No vacuum after {_LONGEST_PUMP_DOWN_S:g} s. {remedy}", cause=Cause.VACUUM)
        watched.wait(0.5)
    watched.watches_vacuum = True


def await_warm_lamp(watched: WatchedBench) -> None:
    """A lamp's drift as it warms up would pass for a temperature coefficient of Isc."""
    if watched.bench.lamp and watched.bench.shutter:
        watched.bench.lamp.switch(True)
    deadline_s = watched.now() + _LONGEST_WARM_UP_S
    while not watched.check_lamp():
        if watched.now() > deadline_s:
            seen = f"The lamp has not warmed up in {_LONGEST_WARM_UP_S:g} s."
            raise BenchError(f"{seen} Look at its display.", cause=Cause.LAMP)
        watched.wait(5.0)
