"""A run that a kill, crash or power cut ended: check its bench, say so, and offer to resume."""

from collections.abc import Callable
from dataclasses import dataclass

from pvlab._guardian.rescue import Secured, secure
from pvlab._model import counted, hot_plate_warning
from pvlab.errors import InputError
from pvlab.gui._measure.end_banners import Steps, check_by_hand
from pvlab.gui._measure.live_page import LivePage
from pvlab.procedures._keeping.unfinished import Note, interrupted_runs
from pvlab.storage.runs import load_run


@dataclass(frozen=True)
class Interrupted:
    note: Note
    curves: int
    bench: Secured | None  # None: it was the simulator inside pvlab, or it could not be checked
    remarks: tuple[str, ...]


def find_and_check(emit: Callable[[object], None]) -> None:
    """On the bench's thread. Nothing is switched on."""
    for note in interrupted_runs():
        try:
            curves = sum(len(device.curves) for device in load_run(note.path).devices)
        except InputError:
            continue
        secured, remarks = None, list[str]()
        try:
            if bench := note.bench_now():
                secured = secure(bench, notice=remarks.append)
        except InputError as error:
            remarks.append(f"Its bench was not checked. {error}")
        emit(Interrupted(note, curves, secured, tuple(remarks)))
        return


def show_interrupted(live: LivePage, found: Interrupted, steps: Steps) -> None:
    headline, tone = f"The run on “{found.note.sample}” was cut off", "warn"
    lines = [f"{counted(found.curves, 'curve')} saved in {found.note.path}", " ".join(found.remarks)[:400]]
    bench, is_safe = found.bench, None
    if bench is not None:
        is_safe, live.status.plate_c = not bench.doubts, bench.plate_c
        if bench.doubts:
            lines = [f"{headline}. {lines[0]}", bench.doubts[0].why[:400]]
            headline, tone = check_by_hand([doubt.role for doubt in bench.doubts]), "bad"
        else:
            lines.append(f"Its bench is checked, and switched off. {hot_plate_warning(bench.plate_c) or ''}".strip())
    live.status.rest("Cut off", tone, is_safe=is_safe)
    live.banner.tell(tone, headline, "\n".join(filter(None, lines)), steps)
