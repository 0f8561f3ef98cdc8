"""What the buttons do: begin runs and manual control, follow their events, and say how they ended."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication

from pvlab import running
from pvlab._presentation import calls
from pvlab._presentation.remedies import for_window
from pvlab._presentation.window_tables import key_points_text
from pvlab.analysis import Results
from pvlab.config import Recipe
from pvlab.config.bench import bench_if_there
from pvlab.errors import InputError
from pvlab.gui._kit import dialogs
from pvlab.gui._measure import end_banners, interrupted, manual
from pvlab.gui._measure.activity import Activity, Mode, Outcome, Work
from pvlab.gui._measure.calibration_dialog import CalibrationDialog
from pvlab.gui._measure.live_page import LivePage
from pvlab.gui._measure.setup_page import SetupPage
from pvlab.gui._remembered import WATCHABLE_SPEED
from pvlab.procedures._keeping.unfinished import keep_note, runs_without_end
from pvlab.running import events
from pvlab.storage.runs import load_run


class Controller(QObject):
    changed = Signal()  # whatever decides which buttons may be pressed
    page_wanted = Signal(QObject)
    review_wanted = Signal(Path)
    begun = Signal()
    started = Signal(events.Started)
    progressed = Signal(float)  # bench seconds that are left
    ended = Signal(Outcome)
    called = Signal(calls.Call)  # a run needs a hand
    trouble = Signal(str, str)  # a heading and a text, about something that does not hold the bench up

    def __init__(self, parent: QObject, setup: SetupPage, live: LivePage) -> None:
        super().__init__(parent)
        self._setup, self._live = setup, live
        self.activity = Activity(self)
        self.is_simulated = False  # of the bench in use, once it has said so itself
        self.sample = ""
        self._phase = ""
        self._is_paused = self._is_in_manual_control = False
        self._is_in_doubt = False  # the last that was known of the bench is that it may be on
        self._is_asking = False
        self._is_held_up = False
        self._resume_without: Callable[[tuple[float, ...]], None] = lambda temperatures_c: None
        self._found: interrupted.Interrupted | None = None
        self.activity.happened.connect(self._follow)
        self.activity.ended.connect(self._conclude)
        live.status.pause.clicked.connect(self.toggle_pause)
        live.status.skip.clicked.connect(self.skip)
        live.manual.toggled.connect(self.toggle_manual)
        live.manual.check_asked.connect(self.check_bench)
        setup.resume_asked.connect(self.resume)
        setup.queue.changed.connect(self.changed)
        setup.bench.changed.connect(self.changed)
        setup.bench.calibration_asked.connect(self.calibrate)

    def look_for_interrupted_run(self) -> None:
        if self.activity.mode == "idle" and runs_without_end():
            self.activity.begin("manual", lambda control, emit: interrupted.find_and_check(emit))
            self._phase = "Looking for a run that was cut off…"
            self._setup.bench.setEnabled(False)
            self._say_phase()

    def _offer_to_resume(self, found: interrupted.Interrupted) -> None:
        note, operator = found.note, self._setup.operator

        def resume(skip: tuple[float, ...] = ()) -> None:
            def work(control: running.RunControl, listen: events.Listener) -> Results:
                bench = note.bench_now()
                return running.resume(
                    note.path, control, listen, bench=bench, speed=WATCHABLE_SPEED, skip=skip, operator=operator
                )

            self._resume_without = lambda more: resume((*skip, *more))
            self._begin("run", work, "Connecting to the bench…", 1.0 if note.bench else WATCHABLE_SPEED)

        def leave() -> None:
            keep_note(note.model_copy(update={"has_ended": True}))
            self._live.banner.hide()
            self.look_for_interrupted_run()

        steps: end_banners.Steps = {
            "Resume": lambda: resume(),
            "Review": lambda: self.review_wanted.emit(note.path),
            "Not now": leave,
        }
        interrupted.show_interrupted(self._live, found, steps)
        self._is_in_doubt = bool(found.bench and found.bench.doubts)
        self._call_operator()

    def resume(self, path: Path, skip: tuple[float, ...] = ()) -> None:
        if self.activity.mode != "idle":
            dialogs.tell(self._live, "The bench is in use", "Resume the other run when the bench is free.")
            return
        card = self._setup.bench
        bench, unattended = None if card.is_simulated else card.file, card.unattended.isChecked()
        simulator, bench_path = card.simulator.read(), card.path
        speed = simulator.speed if simulator else WATCHABLE_SPEED
        operator = self._setup.operator

        def work(control: running.RunControl, listen: events.Listener) -> Results:
            # With the simulated bench chosen, a real run's own bench must not come to life unasked.
            if bench is None and not load_run(path).simulated:
                raise InputError(f"{path.name} was not measured on the simulated bench. Choose its bench first.")
            now = bench and (bench_if_there(bench_path) or bench)
            return running.resume(
                path, control, listen, bench=now, speed=speed, unattended=unattended, skip=skip, operator=operator
            )

        self._resume_without = lambda more: self.resume(path, (*skip, *more))
        self._begin("run", work, "Connecting to the bench…", speed if card.is_simulated else 1.0)

    def toggle_manual(self) -> None:
        if self.activity.mode == "manual":
            self.stop()
        elif (checked := self._setup.check()) is None:
            self.point_at_error()
        elif self.activity.mode == "idle":
            recipe, choice = checked
            if settings := choice.simulation:
                speed = min(settings.speed or WATCHABLE_SPEED, WATCHABLE_SPEED)
                choice = replace(choice, simulation=replace(settings, speed=speed))
            self._live.manual.set_active(True)
            self._begin("manual", manual.manual_work(recipe, choice, self._live.manual.commands), "Connecting…", 1.0)

    def check_bench(self, rehearse: bool) -> None:
        if (checked := self._setup.check()) is None:
            self.point_at_error()
        elif self.activity.mode == "idle":
            words = "Rehearsing a run…" if rehearse else "Checking the bench and the cell…"
            self._begin("manual", manual.check_work(checked[1], rehearse=rehearse), words, 1.0)
            self._live.manual.hide()

    def calibrate(self) -> None:
        def begin(work: Work) -> bool:
            if is_free := self.activity.mode == "idle":
                self._begin("calibration", work, "Connecting to the bench…", 1.0)
            return is_free

        card = self._setup.bench
        if (checked := self._setup.check()) is None:
            self.point_at_error()
        elif card.path and card.file:
            CalibrationDialog(self._setup, self.activity, (card.path, card.file), checked[0], begin, card.use_bench)

    def stop(self) -> None:
        self.activity.control.stop()
        self._say_phase()

    def toggle_pause(self) -> None:
        control = self.activity.control
        (control.proceed if control.paused else control.pause)()
        self._say_phase()

    def skip(self) -> None:
        self.activity.control.skip()

    @property
    def may_skip(self) -> bool:
        control = self.activity.control
        is_waiting = self._is_asking or self._is_paused
        return self.activity.mode == "run" and not (control.stop_requested or is_waiting)

    def run(self, recipe: Recipe) -> None:
        card = self._setup.bench
        choice = card.choice(recipe)
        assert choice is not None
        card.next_seed()
        folder, out, unattended = card.folder, card.out, card.unattended.isChecked() and not card.is_simulated

        def work(control: running.RunControl, listen: events.Listener) -> Results:
            path = out or running.default_run_path(recipe.sample.name, folder)
            request = running.RunRequest(recipe, path, choice.file, choice.simulation, unattended)
            return running.run(request, control, listen)

        self._begin("run", work, "Connecting to the bench…", choice.simulation.speed if choice.simulation else 1.0)

    def _begin(self, mode: Mode, work: Work, phase: str, speed: float | None) -> None:
        self._phase, self._is_asking, self.sample = phase, False, ""
        self._live.clear()
        self._live.status.begin(phase, "" if speed == 1 else " in simulated time")
        self._live.manual.setVisible(mode == "manual")
        self._setup.banner.hide()
        self._setup.bench.setEnabled(False)
        self.activity.begin(mode, work)
        self._setup.show_mode(mode)
        self.page_wanted.emit(self._live)
        self.changed.emit()
        self.begun.emit()

    def point_at_error(self) -> None:
        self.page_wanted.emit(self._setup)
        self._setup.check()
        self._setup.point_at_error()

    def _follow(self, happened: list[object]) -> None:
        live = self._live
        for event in happened:
            match event:
                case events.Reading():
                    live.add_reading(event)
                case events.Progress():
                    self._follow_progress(event)
                case events.TransientSaved():
                    live.show_transient(event.transient, event.channel)
                case events.PowerTracked():
                    live.add_power(event)
                case events.ResultsUpdated():
                    live.show_results(event.results)
                case events.Notice():
                    live.add_message(for_window(event.message))
                    self._show_hold_up(event.message if event.is_urgent else "")
                case events.Question():
                    self._ask(event.message)
                case events.Started():
                    self._started(event)
                case _:
                    self._follow_by_hand(event)
        live.show_reading()

    def _follow_progress(self, progress: events.Progress) -> None:
        self._phase, self._is_paused = progress.phase, progress.is_paused
        self._live.status.show_progress(progress)
        if progress.time_left_s is not None:
            self.progressed.emit(progress.time_left_s)
        self._show_hold_up("")
        self._end_question()

    def _follow_by_hand(self, event: object) -> None:
        live = self._live
        match event:
            case manual.Connected():
                self._phase, self.is_simulated = "Manual control", event.simulated
                self._is_in_manual_control = True
                live.manual.connected(event)
                self._say_phase()
            case manual.Switched():
                live.manual.show_switched(event)
            case manual.Swept():
                live.add_sweep(event.curve)
                live.manual.say(key_points_text(event.curve), "warn" if event.curve.flags else "info")
            case interrupted.Interrupted():
                self._found = event
            case manual.Checked():
                manual.show_check(live, event)

    def _show_hold_up(self, message: str) -> None:
        if message:
            self._live.banner.tell("bad", "Go to the bench: an instrument does not answer", for_window(message)[:700])
            self._call_operator()
            if not self._is_held_up:
                self.called.emit(calls.for_a_hand(self.sample, message))
        elif self._is_held_up:
            self._live.banner.hide()
        self._is_held_up = bool(message)

    def _started(self, event: events.Started) -> None:
        self.is_simulated, self.sample = event.simulated, event.sample
        if event.path == self._setup.bench.out:
            self._setup.bench.save_in(event.path.parent)
        self._live.status.sample.setText(event.sample)
        self.started.emit(event)
        self.changed.emit()

    def _ask(self, message: str) -> None:
        def confirm() -> None:
            self.activity.control.confirm()
            self._end_question()

        self._is_asking = True
        self._live.banner.tell("warn", message, "The run waits until you confirm.", {"Done, go on": confirm})
        self._say_phase()
        self._call_operator()
        self.called.emit(calls.for_a_hand(self.sample, message))

    def _end_question(self) -> None:
        if self._is_asking:
            self._is_asking = False
            self._live.banner.hide()
        self._say_phase()

    def _say_phase(self) -> None:
        control, status = self.activity.control, self._live.status
        if self.activity.mode == "idle":
            return
        if control.stop_requested:
            status.say("Stopping: making the bench safe…", "warn")
        elif self._is_asking:
            status.say("Waiting for you", "warn")
        elif self._is_paused:
            status.say("Paused. Press Continue to go on", "warn")
        else:
            status.say(self._phase + (", then pausing" if control.paused else ""))
        self.changed.emit()

    def _call_operator(self) -> None:
        self.page_wanted.emit(self._live)
        QApplication.alert(self._live.window())

    def _conclude(self, outcome: Outcome) -> None:
        live = self._live
        self.is_simulated = self._is_asking = self._is_held_up = self._is_paused = False
        self._setup.bench.setEnabled(True)
        self._setup.show_mode("idle")
        live.manual.set_active(False)
        live.manual.show()
        live.banner.hide()
        if outcome.results is not None:
            live.show_results(outcome.results)
        self._is_in_doubt = self._is_in_doubt if outcome.refusal else outcome.is_unsafe
        if outcome.refusal:
            why = for_window(outcome.refusal)
            words = f"Resume without {', '.join(f'{t:g}' for t in outcome.beyond_c)} °C"
            steps: end_banners.Steps = (
                {words: lambda: self._resume_without(outcome.beyond_c)} if outcome.beyond_c else {}
            )
            end_banners.show_refusal(live, why, steps, is_in_doubt=self._is_in_doubt)
        elif outcome.failure:
            end_banners.show_failure(live, outcome, self._next_steps(outcome))
        elif outcome.mode != "run":
            live.status.rest("Ready", is_safe=True if self._is_in_manual_control else None)
        else:
            end_banners.show_saved(live, outcome, self._next_steps(outcome))
        self._is_in_manual_control = False
        if found := self._found:
            self._found = None
            self._offer_to_resume(found)
        if outcome.refusal or outcome.failure:
            self._call_operator()
        if outcome.failure or (outcome.mode == "run" and outcome.path):
            self._echo()
        self.changed.emit()
        self.ended.emit(outcome)

    def announce(self, tone: str, headline: str) -> None:
        """Put a verdict on the run that has just ended above what Live says of it, and on Set-up."""
        self._live.banner.reword(tone, headline)
        self._echo()

    def _echo(self) -> None:
        """Set-up says what Live says, for the operator may be filling in the next recipe."""
        banner, steps = self._live.banner, {"Show Live": lambda: self.page_wanted.emit(self._live)}
        headline = (f"“{self.sample}”: " if self.sample else "") + self._live.status.phase.text()
        self._setup.banner.tell(
            banner.property("tone") or "",
            headline,
            banner.headline.text(),
            {**steps, "Dismiss": self._setup.banner.hide},
        )

    def _next_steps(self, outcome: Outcome) -> end_banners.Steps:
        if (path := outcome.path) is None or outcome.results is None:
            return {}
        steps: end_banners.Steps = {"Review and report": lambda: self.review_wanted.emit(path)}
        if outcome.results.status != "finished":
            steps["Resume"] = lambda: self.resume(path)
        return steps
