"""The `pvlab` command and its subcommands."""

from importlib import import_module
from typing import Annotated

import typer

from pvlab import __version__

COMMANDS = ("run", "resume", "analyze", "report", "export", "gui", "sim", "check", "init", "translate", "model")

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _name in COMMANDS:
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
