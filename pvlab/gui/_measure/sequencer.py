"""What Start measures next, and what follows a run. No sample's name may stand on another's data."""

from enum import Enum, auto
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from pvlab._lab.checks import is_standard
from pvlab._model import hot_plate_warning, listed
from pvlab._presentation import calls, lab_tables
from pvlab.config import Recipe
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._lab_state import LabState
from pvlab.gui._measure.activity import Outcome
from pvlab.gui._measure.controller import Controller
from pvlab.gui._measure.live_page import LivePage
from pvlab.gui._measure.queue_page import QueuePage
from pvlab.gui._measure.setup_page import SetupPage
from pvlab.gui._outputs import write_beside
from pvlab.gui._queue_file import Queued
from pvlab.running import events

Names = tuple[str, ...]


class Source(Enum):
    FORM = auto()
    QUEUE = auto()
    DAILY_CHECK = auto()


class Sequencer(QObject):
    called = Signal(calls.Call)  # the technician should know this

    def __init__(
        self, controller: Controller, setup: SetupPage, live: LivePage, page: QueuePage, lab: LabState
    ) -> None:
        super().__init__(controller)
        self._controller, self._setup, self._live, self._page, self._lab = controller, setup, live, page, lab
        self._queue, self._writing = setup.queue, Jobs(self)
        self._mounted: Names = ()  # what was measured last, and so is still on the plate
        self._launched: Names = ()  # the same, of a run that has not reached the bench yet
        self._awaited: tuple[Source, Names] | None = None  # what the operator is asked to mount
        self._after_manual: Source | None = None
        self._is_check = False
        controller.started.connect(self._note_start)
        controller.begun.connect(self._keep_asking)
        controller.progressed.connect(self._queue.note_time_left)
        controller.ended.connect(self._follow_up)
        controller.called.connect(self.called)
        self._queue.changed.connect(self._follow_queue)
        setup.standard.check_asked.connect(lambda: self._begin(Source.DAILY_CHECK))

    @property
    def next_name(self) -> str:
        """Of what Start would measure."""
        recipe = None if self._source is Source.FORM else self._recipe_of(self._source)
        return recipe.sample.name if recipe else self._setup.sample_name

    @property
    def starts_queue(self) -> bool:
        return self._source is Source.QUEUE

    @property
    def _source(self) -> Source:
        if self._awaited and self._live.isVisible():
            return self._awaited[0]
        return Source.QUEUE if self._queue.waiting else Source.FORM

    def start(self) -> None:
        if self._awaited and self._live.isVisible():
            self._confirm()
        else:
            self._begin(self._source)

    def start_form(self) -> None:
        self._begin(Source.FORM)

    def stop(self) -> None:
        self._after_manual = None
        self._controller.stop()

    def _recipe_of(self, source: Source) -> Recipe | None:
        if source is Source.QUEUE:
            return next((entry.recipe for entry in self._queue.waiting), None)
        if source is Source.DAILY_CHECK:
            return self._lab.standard.daily_check(self._setup.operator) if self._lab.standard else None
        checked = self._setup.check()
        return checked[0] if checked else None

    def _begin(self, source: Source) -> None:
        controller = self._controller
        if controller.activity.mode == "manual":
            controller.stop()
            self._after_manual = source
        elif controller.activity.mode == "idle":
            if (recipe := self._recipe_of(source)) is None or self._setup.bench.choice(recipe) is None:
                controller.point_at_error()
            elif self._needs_mounting(source, recipe):
                self._awaited = source, _names(recipe)
                self._keep_asking()
                controller.page_wanted.emit(self._live)
            else:
                self._awaited, self._launched = None, _names(recipe)
                if source is Source.QUEUE:
                    self._queue.begin(self._queue.waiting[0])
                self._page.banner.hide()
                controller.run(recipe)

    def _needs_mounting(self, source: Source, recipe: Recipe) -> bool:
        if _names(recipe) == self._mounted:
            return False
        if source is Source.FORM:  # on Set-up, its name is before the operator's eyes
            return bool(self._mounted) and not self._setup.isVisible()
        return not self._setup.bench.is_simulated

    def _keep_asking(self) -> None:
        """The prompt outlasts manual control and a check of the bench, which are there for mounting."""
        if self._controller.activity.mode == "run":
            self._awaited = None
        if self._awaited is None:
            return
        source, names = self._awaited
        why = {
            Source.FORM: "It is the sample on Set-up, and not the one that was measured last.",
            Source.QUEUE: f"It is next in the queue. {self._queue.position()}.",
            Source.DAILY_CHECK: "It is this bench's check standard.",
        }[source]
        hot = hot_plate_warning(self._live.status.plate_c) if self._controller.activity.mode == "idle" else None
        steps = {"It is mounted: start": self._confirm, "Not now": self._put_off}
        self._live.banner.tell("warn", _mount(names), f"{why} {hot or ''}".strip(), steps)
        self._controller.changed.emit()

    def _confirm(self) -> None:
        if self._awaited:
            source, self._mounted = self._awaited
            self._begin(source)

    def _put_off(self) -> None:
        self._awaited = None
        self._live.banner.hide()
        self._controller.changed.emit()

    def _follow_queue(self) -> None:
        if self._awaited and self._awaited[0] is Source.QUEUE:
            if (recipe := self._recipe_of(Source.QUEUE)) is None:
                self._put_off()
            elif _names(recipe) != self._awaited[1]:
                self._awaited = Source.QUEUE, _names(recipe)
                self._keep_asking()

    def _note_start(self, event: events.Started) -> None:
        self._mounted, self._launched = self._launched or (event.sample,), ()
        self._is_check = self._live.is_check = any(is_standard(name, self._lab.standard) for name in self._mounted)
        self._queue.note_file(event.path)

    def _follow_up(self, outcome: Outcome) -> None:
        source, self._after_manual, self._launched = self._after_manual, None, ()
        if outcome.mode == "run":
            self._after_run(outcome)
        elif outcome.failure or outcome.refusal or self._live.banner.isVisibleTo(self._live):
            self._awaited = None  # the page has something more urgent to say
            if outcome.failure:
                self.called.emit(calls.for_a_hand("", outcome.failure))
        elif source:
            self._begin(source)
        else:
            self._keep_asking()

    def _after_run(self, outcome: Outcome) -> None:
        entry, results, path = self._queue.conclude(outcome), outcome.results, outcome.path
        was_stopped, sample = self._controller.activity.control.stop_requested, self._controller.sample
        is_finished = results is not None and results.status == "finished"
        is_check, self._is_check = self._is_check, False
        if outcome.failure or (outcome.refusal and entry):
            self.called.emit(
                calls.at_the_end(sample, results)
                if results
                else calls.for_a_hand(sample, outcome.failure or outcome.refusal)
            )
        if path and is_check:
            self._lab.reload(
                then=partial(self._judge, outcome, goes_on=is_finished and not was_stopped and bool(entry))
            )
        elif is_finished and path and results:
            if self._setup.queue_card.writes.isChecked():
                self._write([path], entry)
            if not was_stopped:
                self._go_on(calls.at_the_end(sample, results), is_queued=entry is not None)

    def _judge(self, outcome: Outcome, *, goes_on: bool) -> None:
        """A check that has failed holds the queue up."""
        if self._controller.activity.mode != "idle" or self._controller.activity.last_outcome is not outcome:
            return
        if outcome.results is None or outcome.results.status != "finished" or outcome.path is None:
            return
        call = calls.at_the_end(self._controller.sample, outcome.results)
        check = next((one for one in self._lab.checks if one.file.name == outcome.path.name), None)
        if check is not None:
            verdict, tone = f"The check {lab_tables.verdict_of(check)}", "good" if check.has_passed else "bad"
            self._live.status.say("The check passed" if check.has_passed else "The check FAILED", tone)
            self._controller.announce(tone, verdict)
            call = calls.Call(f"pvlab: the check {'passed' if check.has_passed else 'FAILED'}", f"{verdict}.")
        if goes_on and (check is None or check.has_passed):
            self._go_on(call, is_queued=True)
        else:
            self.called.emit(call)

    def _go_on(self, call: calls.Call, *, is_queued: bool) -> None:
        queue = self._queue
        if queue.waiting and not queue.is_dormant:
            self._begin(Source.QUEUE)
            then = f"{_mount(self._awaited[1])}." if self._awaited else f"{queue.position()}."
            call = calls.Call(call.title, f"{call.text} {then}")
        elif is_queued and len(queue.entries) > 1:
            call = calls.Call("pvlab: the queue has ended", f"{queue.position()}. The bench is switched off.")
            self._end_queue()
        self.called.emit(call)

    def _end_queue(self) -> None:
        entries, hot = self._queue.entries, hot_plate_warning(self._live.status.plate_c)
        is_clean = not hot and all(one.state == "finished" and not one.has_warnings for one in entries)
        self._page.banner.tell(
            "good" if is_clean else "warn", "The queue has ended", hot or "The bench is switched off."
        )
        self._controller.page_wanted.emit(self._page)
        samples = [one for one in entries if not is_standard(one.recipe.sample.name, self._lab.standard)]
        paths = [one.path for one in samples if one.path and one.state == "finished"]
        if self._setup.queue_card.writes.isChecked() and len(paths) > 1:
            self._write(paths, None)

    def _write(self, paths: list[Path], entry: Queued | None) -> None:
        def note(words: str, *, is_under_way: bool = False) -> None:
            if entry is not None:
                entry.written, entry.is_being_written = words, is_under_way
                self._queue.save()

        def written(files: tuple[Path, Path]) -> None:
            words = f"Written beside the data: {files[0].name} and {files[1].name}"
            note("written")
            self._live.add_message(words)
            if len(paths) > 1 and self._page.banner.isVisibleTo(self._page):
                self._page.banner.detail.setText(f"{self._page.banner.detail.text()} {words}")

        def failed(why: str) -> None:
            note("NOT WRITTEN")
            self._controller.trouble.emit(
                "A report was not written", f"{why}\nThe runs are saved. Write it from History."
            )

        note("being written", is_under_way=True)
        self._writing.submit(lambda: write_beside(paths), written, failed)


def _names(recipe: Recipe) -> Names:
    """A batch's name comes first, then those of its cells."""
    return (recipe.sample.name, *(cell.sample.name for cell in recipe.cells.values() if recipe.samples))


def _mount(names: Names) -> str:
    return f"Mount “{names[0]}”" + (f": {listed(names[1:])}" if names[1:] else "")
