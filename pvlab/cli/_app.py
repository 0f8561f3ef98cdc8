"""The `pvlab` command and its subcommands."""

from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from pvlab._version import __version__

COMMANDS = {
    "run": "Measure a cell's temperature coefficients.",
    "resume": "Finish a run, without repeating its finished steps.",
    "analyze": "Fit temperature coefficients to runs or other labs' files.",
    "list": "Find runs by sample, operator, date, bench, status or warning.",
    "report": "Write a report as HTML or PDF.",
    "export": "Write key points, curves and coefficients as CSV, xlsx or NeXus.",
    "gui": "Open the window: set up, watch and review a run.",
    "sim": "Serve the simulated bench on this computer until stopped.",
    "check": "Try every instrument and the cell, and rehearse a run.",
    "calibrate": "Measure the bench's own errors, and write a new bench file.",
    "init": "Write a commented bench.toml and recipe.toml to start from.",
    "translate": "Move a value or a curve to other conditions.",
    "model": "Predict curves and coefficients with no bench.",
}


class _OneAtATime(TyperGroup):
    """Loads only the command that is asked for, so that one's missing library does not stop the others."""

    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in COMMANDS:
            return None
        command = import_module(f"pvlab.cli._commands.{cmd_name}").command
        holder = typer.Typer(rich_markup_mode=None)
        if isinstance(command, typer.Typer):
            holder.add_typer(command, name=cmd_name)
        else:
            holder.command(cmd_name)(command)
        return typer.main.get_group(holder).commands[cmd_name]

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


app = typer.Typer(
    cls=_OneAtATime, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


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
