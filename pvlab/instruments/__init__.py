"""Drivers behind narrow interfaces, the clock, and the bench that holds them together.

The names here serve a lab's own scripts and drivers.
"""

from pvlab.instruments import replies
from pvlab.instruments._base.driver import Driver, Unconfirmed
from pvlab.instruments._bench.connected import Bench
from pvlab.instruments._bench.connecting import connect
from pvlab.instruments._bench.registry import DRIVERS
from pvlab.instruments._plates.base import PlateDriver
from pvlab.instruments._smus.base import SourceMeterDriver
from pvlab.instruments.check import Finding, check_bench, replay_check

__all__ = [
    "DRIVERS",
    "Bench",
    "Driver",
    "Finding",
    "PlateDriver",
    "SourceMeterDriver",
    "Unconfirmed",
    "check_bench",
    "connect",
    "replay_check",
    "replies",
]
