"""What a run still has to measure."""

from collections.abc import Sequence

from pvlab.config.bench import BenchFile
from pvlab.config.recipe import Recipe
from pvlab.procedures.plan import Step, plan_steps
from pvlab.storage.runs import records


def parts_done(stored: Sequence[records.Record]) -> set[tuple[int, str]]:
    """By the number of their step."""
    sweeps = {(record.step, record.part) for record in stored if isinstance(record, records.Sweep)}
    return sweeps | {(record.step, "suns_voc") for record in stored if isinstance(record, records.SunsVoc)}


def steps_left_out(stored: Sequence[records.Record]) -> set[int]:
    return {record.step for record in stored if isinstance(record, records.Skip)}


def steps_to_do(recipe: Recipe, bench: BenchFile, stored: Sequence[records.Record]) -> list[Step]:
    done, left_out = parts_done(stored), steps_left_out(stored)
    return [
        step
        for step in plan_steps(recipe, bench)
        if step.number not in left_out and any((step.number, part) not in done for part in step.parts)
    ]
