"""Tries a bench as a technician would before a run, and reports every fault together with its remedy."""

from pvlab.instruments.check.findings import Finding
from pvlab.instruments.check.replay import Replay, replay_check
from pvlab.instruments.check.whole import check_bench

__all__ = ["Finding", "Replay", "check_bench", "replay_check"]
