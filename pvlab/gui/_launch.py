"""What the window opens with: the command's options laid over the last choices. Needs no Qt."""

from dataclasses import dataclass, field
from pathlib import Path

from pvlab.config import BenchFile, Recipe, load_bench, load_recipe
from pvlab.config._toml_files import validate
from pvlab.errors import InputError
from pvlab.gui._queue_file import QueueFile
from pvlab.gui._remembered import Remembered, Simulator, recall
from pvlab.simulation import parse_overrides
from pvlab.storage.runs._recorder import check_unused


@dataclass(frozen=True)
class Launch:
    choices: Remembered = field(default_factory=Remembered)
    bench: BenchFile | None = None  # what `choices.bench_path` holds
    seed: int = 0
    overrides: dict[str, str] = field(default_factory=dict)
    out: Path | None = None  # for the first run
    start: bool = False
    complaint: str = ""  # why the last bench could not be taken up again
    queue: QueueFile | None = None  # None: the window keeps neither queue nor choices on disk

    @property
    def folder(self) -> Path:
        return self.choices.folder or Path.cwd()


def prepare(
    recipe: Path | None = None,
    *,
    sim: bool = False,
    bench: Path | None = None,
    start: bool = False,
    out: Path | None = None,
    cell: str | None = None,
    speed: float | None = None,
    seed: int | None = None,
    sim_set: list[str] | None = None,
) -> Launch:
    """Read every file that the options name. Raises `InputError` before any window shows."""
    sim = sim or bool(cell or sim_set) or speed is not None or seed is not None
    if sim and bench:
        raise InputError("Choose one bench: --bench FILE, or the simulated one (--sim, --cell, --speed, --seed).")
    choices = recall()
    if start:
        # Nobody gets to check the form first, so only what the command says may count, as for `pvlab run`.
        choices.recipe, choices.simulator, choices.uses_bench_file = Recipe(), Remembered().simulator, False
    if recipe:
        choices.recipe = load_recipe(recipe)
    given = {name: value for name, value in (("cell", cell), ("speed", speed)) if value is not None}
    choices.simulator = validate(choices.simulator.model_dump() | given, Simulator, source="The options")
    if out:
        check_unused(out)
    if choices.folder is not None and not choices.folder.is_dir():
        choices.folder = None

    bench_file, complaint = None, ""
    if bench:
        bench_file, choices.bench_path = load_bench(bench), bench.absolute()
    elif choices.bench_path:
        try:
            bench_file = load_bench(choices.bench_path)
        except InputError as error:
            complaint = str(error) if choices.uses_bench_file and not sim else ""
    choices.uses_bench_file = bench_file is not None and not sim and (bool(bench) or choices.uses_bench_file)
    overrides = parse_overrides(sim_set or [])
    return Launch(choices, bench_file, seed or 0, overrides, out and out.absolute(), start, complaint)
