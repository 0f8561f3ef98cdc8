"""Switching the vacuum on again, after a calibration has released it."""

from contextlib import suppress

from pvlab._model import Doubt
from pvlab.errors import BenchError, LinkError
from pvlab.instruments._base.clocks import uninterrupted
from pvlab.instruments._bench.connected import Bench
from pvlab.instruments._bench.outages import pauses


def has_valve(bench: Bench) -> bool:
    """Whether pvlab can release the vacuum itself. A lab's own driver can if it has `release`."""
    return bool(getattr(bench.vacuum, "has_valve", hasattr(bench.vacuum, "release")))


def restore_vacuum(bench: Bench, patience_s: float = 0.0) -> list[Doubt]:
    """Open the valve, whatever else has failed. Returns a doubt unless the switch confirms the vacuum."""
    with uninterrupted(bench.clock):
        doubt = _engage(bench)
        with suppress(LinkError):  # a simulated bench's clock can fail too
            for pause_s in pauses(bench.clock, patience_s):
                if doubt is None or not doubt.is_out_of_reach:
                    break
                bench.clock.sleep(pause_s)
                doubt = _engage(bench)
    return [doubt] if doubt else []


def _engage(bench: Bench) -> Doubt | None:
    if bench.vacuum is None:
        return Doubt("vacuum", "Its valve cannot be reached.", is_out_of_reach=True)
    try:
        bench.vacuum.engage()
        return None if bench.vacuum.is_holding() else Doubt("vacuum", "Its switch shows none.")
    except BenchError as error:
        return Doubt("vacuum", str(error), isinstance(error, LinkError))
