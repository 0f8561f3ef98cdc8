"""Say how a run ended: whether the bench is safe, and where the data is."""

from collections.abc import Callable, Sequence

from pvlab._model import counted, hot_plate_warning, listed
from pvlab._model.failure import END_STATES
from pvlab._presentation.numbers import duration
from pvlab.errors import Cause
from pvlab.gui._kit import dialogs
from pvlab.gui._measure.activity import Outcome
from pvlab.gui._measure.live_page import LivePage

Steps = dict[str, Callable[[], object]]  # the buttons that say what to do next
_SENSOR_IN_DOUBT = (Cause.PLATE_SENSOR, Cause.PLATE_RUNAWAY, Cause.PLATE_STALLED)


def show_refusal(live: LivePage, why: str, steps: Steps, *, is_in_doubt: bool) -> None:
    live.status.rest("Not started", "warn", is_safe=False if is_in_doubt else None)
    live.banner.tell("warn", "Nothing was started", why, steps)


def check_by_hand(unconfirmed: Sequence[str]) -> str:
    doubts = listed([END_STATES[role] for role in unconfirmed]) or "it is safe"
    return f"CHECK THE BENCH BY HAND. Could not confirm that {doubts}."


def show_failure(live: LivePage, outcome: Outcome, steps: Steps) -> None:
    headline = "The run failed" if outcome.mode == "run" else "The bench failed"
    if outcome.is_unsafe:
        headline = check_by_hand(outcome.details.unconfirmed if outcome.details else ())
    if outcome.is_unsafe or outcome.cause != outcome.failure:  # which has the instruments' own words
        details: Steps = {"Details": lambda: dialogs.tell(live, "What failed", outcome.failure)}
        steps = details | steps if outcome.is_unsafe else steps | details
    # Only a run that reached its own end can vouch for the bench.
    live.status.rest("Failed", "bad", is_safe=False if outcome.is_unsafe else True if outcome.results else None)
    if outcome.details and outcome.details.cause in _SENSOR_IN_DOUBT and not outcome.is_unsafe:
        live.status.tiles["Plate"].show("Off, hot?", "its sensor may be wrong", "bad")
    live.banner.tell("bad", headline, "\n".join(filter(None, (outcome.cause[:700], outcome.whereabouts))), steps)


def show_saved(live: LivePage, outcome: Outcome, steps: Steps) -> None:
    results = outcome.results
    if results is None or outcome.path is None:
        live.status.rest("Ready")
        return
    curves = sum(len(device.curves) for device in results.devices)
    warnings = sum(len(device.warnings) for device in results.devices)
    phase, tone = "Finished", "good"
    if results.status != "finished":
        phase, tone = "Stopped", "warn"
    elif warnings:
        phase, tone = f"Finished, with {counted(warnings, 'warning')}", "warn"
    live.status.rest(phase, tone, f"{counted(curves, 'curve')} in {duration(results.bench_time_s or 0)}", is_safe=True)
    hot = hot_plate_warning(live.status.plate_c) or ""
    live.banner.tell(
        "warn" if hot else tone, hot, f"The bench is switched off. The run is saved in {outcome.path}", steps
    )
