"""Drivers behind narrow interfaces, the clock, and the bench that holds them together.

The names here serve a lab's own scripts and drivers.
"""

from pvlab.instruments import replies
from pvlab.instruments.bench import Bench
from pvlab.instruments.check import Finding, check_bench, replay_check
from pvlab.instruments.connecting import connect
from pvlab.instruments.driver import Driver, Unconfirmed
from pvlab.instruments.plates.base import PlateDriver
from pvlab.instruments.registry import DRIVERS
from pvlab.instruments.smus.base import SourceMeterDriver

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
