"""What `run` and `resume` share: options, signals, and the ending."""

import json
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TextIO

import typer

from pvlab.analysis import Results
from pvlab.cli._terminal.console_close import stop_on_console_close
from pvlab.cli._terminal.tables import print_results
from pvlab.running import RunControl

BenchOption = Annotated[Path | None, typer.Option("--bench", metavar="FILE", help="The bench file.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
UnattendedOption = Annotated[bool, typer.Option("--unattended", help="Do not ask the operator to confirm the vacuum.")]
WireLogOption = Annotated[Path | None, typer.Option("--wire-log", metavar="FILE", help="Record every byte sent.")]
NotifyOption = Annotated[bool, typer.Option("--notify", help="Send a message when the run ends or needs a hand.")]
SpeedOption = Annotated[
    float | None, typer.Option("--speed", metavar="N", help="Simulated bench seconds to a wall second.")
]

_EXIT_STATUS = {"finished": 0, "aborted": 130}
# Ctrl-C, a shutdown, a closed terminal, and Ctrl-Break on Windows.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
# Ctrl-Z, Ctrl-\, and the rest that would suspend or end the process, unless the program has a use for them.
_OTHER_NAMES = ("SIGTSTP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGVTALRM", "SIGPROF", "SIGXCPU", "SIGPWR")
_OTHER_SIGNALS = [getattr(signal, name) for name in _OTHER_NAMES if hasattr(signal, name)]
# A job in the background is suspended when it uses the terminal, unless it ignores these.
_TERMINAL_SIGNALS = [getattr(signal, name) for name in ("SIGTTIN", "SIGTTOU") if hasattr(signal, name)]


@contextmanager
def stop_on_signals() -> Iterator[RunControl]:
    """Turn signals into a request to stop, so that no number of them can cut the clean-up short."""
    control, before = RunControl(), {}
    if threading.current_thread() is threading.main_thread():
        for number in _STOP_SIGNALS:
            # Under nohup a closed terminal is meant to be ignored.
            if number.name != "SIGHUP" or signal.getsignal(number) is not signal.SIG_IGN:
                before[number] = signal.signal(number, lambda *_: control.stop())
        for number in (*_OTHER_SIGNALS, *_TERMINAL_SIGNALS):
            if signal.getsignal(number) is signal.SIG_DFL:
                handler = signal.SIG_IGN if number in _TERMINAL_SIGNALS else lambda *_: control.stop()
                before[number] = signal.signal(number, handler)
    try:
        with stop_on_console_close(control):
            yield control
    finally:
        for number, earlier in before.items():
            # Once a stop is under way, a late second signal must not change the exit status.
            signal.signal(number, signal.SIG_IGN if control.stop_requested and number in _STOP_SIGNALS else earlier)


def conclude(results: Results, path: Path, *, as_json: bool) -> None:
    """Print the results, and exit with the status that says how the run ended."""
    with _even_if_closed(sys.stdout):
        if as_json:
            print(json.dumps(results.to_json(), indent=2, allow_nan=False))
        else:
            print_results(results)
    with _even_if_closed(sys.stderr):
        if results.failure:
            print(f"error: the run failed. {results.failure}", file=sys.stderr)
        if path.exists():
            advice = "" if results.status == "finished" else f" To finish the run: pvlab resume {_quoted(path)}"
            print(f"Saved in {path}.{advice}", file=sys.stderr)
    raise typer.Exit(_EXIT_STATUS.get(results.status, 1))


def print_even_if_closed(text: str, stream: TextIO) -> None:
    with _even_if_closed(stream):
        print(text, file=stream)


@contextmanager
def _even_if_closed(stream: TextIO) -> Iterator[None]:
    """The exit status tells how the run ended, not whether anybody was still listening."""
    try:
        yield
        stream.flush()
    except (OSError, SystemExit):  # rich exits on a broken pipe
        # Python flushes again on exit, and would change the status if that failed.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
