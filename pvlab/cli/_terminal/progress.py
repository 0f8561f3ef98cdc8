"""Show a run on standard error: a bar on a terminal, plain lines elsewhere."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from pvlab._model import printable
from pvlab.running import RunControl, events


@contextmanager
def terminal_listener(control: RunControl) -> Iterator[events.Listener]:
    """A terminal can block, by Ctrl-S or a text selection. So a thread of its own prints, and the run never waits."""
    terminal = _Terminal(control)
    with ExitStack() as stack:
        if sys.stderr.isatty():
            terminal.console = Console(stderr=True)
            live = Live(console=terminal.console, get_renderable=terminal.picture, transient=True, refresh_per_second=8)
            live.start()
            stack.callback(_quietly, live.stop)
        printer = stack.enter_context(ThreadPoolExecutor(1, thread_name_prefix="pvlab-terminal"))

        def listen(event: events.Event) -> None:
            if isinstance(event, events.Reading):
                terminal.reading = event
            elif isinstance(event, events.PowerTracked):
                terminal.power = event
            else:
                printer.submit(terminal.hear, event)

        yield listen


def _quietly(write: Callable[[], None]) -> None:
    """A closed pipe or terminal is no reason to end a night's run."""
    with suppress(OSError, ValueError):
        write()


def _discard_typed_ahead() -> None:
    """A stray Enter must not answer a question that had not been asked."""
    with suppress(Exception):
        if not sys.stdin.isatty():
            return
        if sys.platform == "win32":
            import msvcrt

            while msvcrt.kbhit():
                msvcrt.getwch()
        else:
            import termios

            termios.tcflush(sys.stdin, termios.TCIFLUSH)


class _Terminal:
    def __init__(self, control: RunControl) -> None:
        self.console: Console | None = None
        self._control = control
        self._progress: events.Progress | None = None
        self.reading: events.Reading | None = None
        self.power: events.PowerTracked | None = None

    def hear(self, event: events.Event) -> None:
        match event:
            case events.Started():
                bench = "the SIMULATED bench" if event.simulated else "the bench"
                self._say(f"Measuring {event.sample} on {bench}: {event.steps} steps, into {event.path}")
            case events.Progress():
                self._progress, self.power = event, None
                if self.console is None:
                    step = min(event.steps_done + 1, event.steps)
                    self._say(f"{_clock(event.time_s)}  step {step}/{event.steps}  {event.phase}")
            case events.SweepSaved():
                self._say(f"saved sweep {event.number}")
            case events.Notice():
                self._say(f"note: {event.message}")
            case events.Question():
                _discard_typed_ahead()
                self._say(
                    f"{event.message} {'Type it,' if event.wants_reading else 'Then'} press Enter, or Ctrl-C to stop."
                )
                # Read on another thread, so that the run keeps watching the bench meanwhile.
                threading.Thread(target=self._await_enter, args=(event,), daemon=True).start()

    def picture(self) -> Group:
        progress, reading = self._progress, self.reading
        if progress is None:
            return Group(Text("Connecting to the bench"))
        now_s = max(progress.time_s, reading.time_s if reading else 0.0)
        left_s = max(0.0, (progress.time_left_s or 0.0) - (now_s - progress.time_s))
        bar = Table.grid(padding=(0, 2))
        bar.add_row(
            ProgressBar(total=progress.steps, completed=progress.steps_done, width=28),
            f"{progress.steps_done}/{progress.steps} steps",
            f"{_clock(now_s)} bench time" + ("" if progress.time_left_s is None else f", {_clock(left_s)} left"),
        )
        phase = "Stopping: making the bench safe" if self._control.stop_requested else progress.phase
        seen = _describe(reading) if reading else ""
        if power := self.power:
            seen += f"   {1e3 * power.power_w:#.5g} mW at {power.voltage:.3f} V"
        return Group(bar, Text(phase, style="bold"), Text(seen, style="dim"))

    def _say(self, line: str) -> None:
        line = printable(line)
        console = self.console
        _quietly(lambda: console.print(Text(line)) if console else print(line, file=sys.stderr, flush=True))

    def _await_enter(self, question: events.Question) -> None:
        try:
            answer = sys.stdin.readline() if sys.stdin else ""
        except (OSError, ValueError):
            answer = ""
        if answer and question.wants_reading:
            try:
                self._control.answer(float(answer.replace(",", ".")))
            except ValueError:
                self._control.confirm()  # it is asked again
        elif answer:
            self._control.confirm()
        else:
            self._say("Standard input is closed, so nobody can answer. Use a terminal, or --unattended for the vacuum.")
            self._control.stop()


def _describe(reading: events.Reading) -> str:
    parts = [f"plate {reading.plate_c:.2f} °C"]
    if reading.junction_c is not None:
        parts.append(f"junction {reading.junction_c:.2f} °C")
    if reading.shutter_open and reading.v_oc is not None:
        parts.append(f"Voc {reading.v_oc:.5f} V")
    return "   ".join([*parts, "shutter open" if reading.shutter_open else "shutter closed"])


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"
