"""The entry point: how errors become exit statuses."""

import io
import logging
import os
import sys

from pvlab._system.folders import home_folder
from pvlab.errors import PvlabError

STOPPED = 130


def main(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status: 0 done, 1 failed, 2 bad input, 130 stopped."""
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe's own encoding lacks η and Ω. On a terminal, losing a sign is better than the result.
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors="replace")
    if "--debug" in arguments:
        _log_to_terminal()
    try:
        from pvlab.cli._app import app

        app([word for word in arguments if word != "--debug"], prog_name="pvlab")
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else 1
    except KeyboardInterrupt:
        return STOPPED
    except Exception as error:
        if "--debug" in arguments:
            raise
        if isinstance(error, PvlabError):
            print(f"error: {error}", file=sys.stderr)
            return error.exit_status
        print(f"error: unexpected {type(error).__name__}: {error}. Add --debug for details.", file=sys.stderr)
        return 1
    return 0


def window() -> int:
    """`pvlab-gui`: the window without a console, whose closing could end a run. Its words go to a file."""
    if sys.stderr is None:  # as under Windows' pythonw
        sys.stdout = sys.stderr = (home_folder("window") / "messages.txt").open("w", encoding="utf-8", buffering=1)
    return main(["gui", *sys.argv[1:]])


def _log_to_terminal() -> None:
    logger = logging.getLogger("pvlab")
    logger.setLevel(logging.DEBUG)
    logger.handlers = [logging.StreamHandler()]
