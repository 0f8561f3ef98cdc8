"""Say how a run ended: whether the bench is safe, and where the data is."""

import re
from collections.abc import Callable

from pvlab.analysis.wording import counted, listed
from pvlab.gui.kit import dialogs
from pvlab.gui.measure.activity import Outcome
from pvlab.gui.measure.live_page import LivePage
from pvlab.report.content import duration

Steps = dict[str, Callable[[], object]]  # the buttons that say what to do next


def show_refusal(live: LivePage, why: str, *, is_in_doubt: bool) -> None:
    live.status.rest("Not started", "warn", is_safe=False if is_in_doubt else None)
    live.banner.tell("warn", "Nothing was started", why)


def show_failure(live: LivePage, outcome: Outcome, steps: Steps) -> None:
    headline = "The run failed" if outcome.mode == "run" else "The bench failed"
    if outcome.is_unsafe:
        doubts = listed(re.findall(r"Could not confirm that ([^.]+)\.", outcome.failure)) or "it is safe"
        headline = f"CHECK THE BENCH BY HAND. Could not confirm that {doubts}."
        steps = {"Details": lambda: dialogs.tell(live, "What failed", outcome.failure), **steps}
    # Only a run that reached its own end can vouch for the bench.
    live.status.rest("Failed", "bad", is_safe=False if outcome.is_unsafe else True if outcome.results else None)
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
    live.banner.tell(tone, "", f"The bench is switched off. The run is saved in {outcome.path}", steps)
