"""What a user's program can rely on, as lines of text. A later release may add lines, and never take one away.

After adding to the public surface, run `python -m tests.promises`. It only ever adds lines to the stored list.
"""

import contextlib
import dataclasses
import enum
import importlib
import inspect
import io
import json
import re
import sys
import tempfile
from pathlib import Path

import pydantic
import typer

from pvlab.cli._app import app
from pvlab.cli.main import main
from pvlab.simulation import simulated_bench

ROOT = Path(__file__).parents[1]
V1 = ROOT / "tests" / "fixtures" / "v1"
STORED = ROOT / "tests" / "fixtures" / "promises.txt"

MODULES = [
    "pvlab",
    *(
        "pvlab.analysis",
        "pvlab.analysis.data",
        "pvlab.analysis.evaluate",
        "pvlab.analysis.extraction",
        "pvlab.analysis.matrix",
        "pvlab.analysis.spectral",
    ),
    *("pvlab.analysis.translation", "pvlab.config", "pvlab.config.fields", "pvlab.errors", "pvlab.instruments"),
    *(
        "pvlab.instruments.check",
        "pvlab.physics",
        "pvlab.physics.plots",
        "pvlab.procedures",
        "pvlab.report",
        "pvlab.running",
    ),
    *("pvlab.simulation", "pvlab.storage.exporting", "pvlab.storage.importing", "pvlab.storage.review"),
    *("pvlab.storage.runs", "pvlab.storage.spectra", "pvlab.storage.weather"),
]
JSON_COMMANDS = {
    "run": ["run", "--sim", "--temperatures", "25,35,45", "--dark-iv", "--suns-voc", "--out", "new.h5"],
    "analyze": ["analyze", V1 / "run.h5"],
    "check": ["check", "--bench", "bench.toml", "--no-rehearse"],
    "model green": ["model", "green"],
    "model garcia": ["model", "garcia"],
    "model module": ["model", "module", "--amar"],
    "translate curve": ["translate", V1 / "run.h5"],
    "translate value": ["translate", "value", "86", "--coefficient=-0.4%/K", "--from-temperature", "60"],
    "translate ect": ["translate", "ect", V1 / "run.h5", "--voc", "0.62"],
    "translate spectral": [
        *("translate", "spectral", ROOT / "examples/quantum-efficiency.csv", "--measured", "1000"),
        *("--lamp", ROOT / "examples/lamp-spectrum.csv"),
    ],
}


def python_lines():
    """Each public name, and the fields of the records that those hand out."""
    lines, exported = set(), {}
    for module in map(importlib.import_module, MODULES):
        exported |= dict(_names_in(module, module.__name__))
    records = {}
    for route, thing in exported.items():
        lines |= set(_describe(route, thing))
        _collect_records(thing, records)
    for record in records.values():
        lines |= set(_members(record.__name__, record))
    return lines


def option_lines():
    def lines(command, path):
        yield path
        for parameter in command.params:
            words = [*parameter.opts, *parameter.secondary_opts]
            yield from (f"{path} {word}" for word in words if word.startswith("-"))
        yield f"{path} needs {sum(parameter.required for parameter in command.params)} arguments"
        for name in command.list_commands(None) if hasattr(command, "commands") else ():
            below = command.get_command(None, name)
            yield from lines(below, f"{path} {name}")

    return set(lines(typer.main.get_command(app), "$ pvlab"))


def json_lines():
    def keys(value, path):
        if isinstance(value, dict):
            for key, below in value.items():
                yield f"{path}.{key}"
                yield from keys(below, f"{path}.{key}")
        elif isinstance(value, list):
            for item in value:
                yield from keys(item, f"{path}[]")

    lines = set()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), simulated_bench() as simulator:
        tables = simulator.bench_file.model_dump(mode="json", exclude_none=True)
        Path("bench.toml").write_text("".join(f"{key} = {_toml(value)}\n" for key, value in tables.items()))
        for name, arguments in JSON_COMMANDS.items():
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                assert main([*map(str, arguments), "--json"]) == 0, name
            found = keys(json.loads(printed.getvalue()), f"json {name} ")
            # Every quantity has the same keys, so Voc's stand for all.
            lines |= {line for line in found if not re.search(r"coefficients\.(?!v_oc)\w+\.", line)}
    return lines


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(below)}" for key, below in value.items()) + "}"
    return json.dumps(value)


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith(("pvlab", "sim_instruments"))


def _names_in(module, route):
    own = [name for name, thing in vars(module).items() if getattr(thing, "__module__", "") == module.__name__]
    for name in getattr(module, "__all__", [name for name in own if not name.startswith("_")]):
        thing = getattr(module, name)
        yield f"{route}.{name}", thing
        if inspect.ismodule(thing):
            yield from _names_in(thing, f"{route}.{name}")


def _describe(route, thing):
    yield route
    if inspect.isclass(thing):
        yield from _members(route, thing)
        if not issubclass(thing, pydantic.BaseModel | enum.Enum | BaseException):
            yield from _signature(route, thing)
    elif callable(thing):
        yield from _signature(route, inspect.unwrap(thing))


def _members(route, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{route}.{member.name}" for member in kind)
    elif issubclass(kind, pydantic.BaseModel):
        yield from (f"{route}.{name}" for name in kind.model_fields)
    elif dataclasses.is_dataclass(kind):
        yield from (f"{route}.{field.name}" for field in dataclasses.fields(kind) if field.name[0] != "_")
    for base in filter(_is_ours, kind.__mro__):
        for name in vars(base):
            if not name.startswith(("_", "model_")):
                yield f"{route}.{name}"
                if inspect.isfunction(method := getattr(kind, name, None)):
                    yield from _signature(f"{route}.{name}", method)


def _signature(route, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{route} needs ({', '.join(p.name for p in named if p.default is p.empty)})"
    for place, parameter in enumerate(named):
        where = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
        is_plain = isinstance(parameter.default, int | float | str | None)
        yield f"{route}({where}{parameter.name}{f'={parameter.default!r}' if is_plain else ''})"


def _collect_records(thing, found):
    """The data classes and tables that `thing` returns or holds, by name."""
    parts = [thing]
    if inspect.isclass(thing):
        members = [member for name, member in vars(thing).items() if not name.startswith("_")]
        parts += [getattr(member, "fget", getattr(member, "func", member)) for member in members]
    words = set()
    for part in filter(_is_ours, parts):
        hints = getattr(inspect.unwrap(part), "__annotations__", {})
        given = hints.values() if inspect.isclass(part) else [hints.get("return")]
        words |= set(re.findall(r"\b[A-Z]\w+", " ".join(map(str, given))))
    for name in words - found.keys():
        module = sys.modules[thing.__module__]
        homes = [module, *(m for key, m in list(sys.modules.items()) if key.startswith("pvlab."))]
        kind = next((vars(home)[name] for home in homes if name in vars(home)), None)
        is_record = inspect.isclass(kind) and (dataclasses.is_dataclass(kind) or issubclass(kind, pydantic.BaseModel))
        if is_record and _is_ours(kind):
            found[name] = kind
            _collect_records(kind, found)


def stored_lines():
    return set(STORED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    every = stored_lines() | json_lines() | python_lines() | option_lines()
    STORED.write_text("".join(f"{line}\n" for line in sorted(every)), encoding="utf-8")
