"""Tries a bench as a technician would before a run, and reports every fault together with its remedy."""

from pvlab.instruments.check._findings import CheckFinding
from pvlab.instruments.check._replay import Replay, replay_check
from pvlab.instruments.check._whole import check_bench

Finding = CheckFinding

__all__ = ["CheckFinding", "Finding", "Replay", "check_bench", "replay_check"]
