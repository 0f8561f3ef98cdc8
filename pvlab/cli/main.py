"""The `pvlab` command: its subcommands, and how errors become exit statuses."""

import io
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from pvlab import __version__
from pvlab.errors import PvlabError

COMMANDS = (
    "run",
    "resume",
    "analyze",
    "report",
    "export",
    "gui",
    "sim",
    "check",
    "init",
    "translate",
    "model",
)
STOPPED = 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _name in COMMANDS:
    if find_spec(f"pvlab.cli.{_name}"):
        _command = import_module(f"pvlab.cli.{_name}").command
        if isinstance(_command, typer.Typer):
            app.add_typer(_command, name=_name)
        else:
            app.command(_name)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"pvlab {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback on errors. Goes anywhere.")] = False,
) -> None:
    """Measure how solar cells respond to temperature. Try: pvlab run --sim"""


def main(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status: 0 done, 1 failed, 2 bad input, 130 stopped."""
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe may lack ² or γ; losing a sign is better than losing the result.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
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
