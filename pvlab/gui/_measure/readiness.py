"""What Set-up says of a recipe that can run: how long it takes, and what will be wrong with its result."""

from pvlab._model import counted
from pvlab._presentation.numbers import duration
from pvlab.analysis._fitting.grouping import ADVISED_SPAN_K, ADVISED_TEMPERATURES, count_temperatures
from pvlab.config import BenchFile, Recipe
from pvlab.procedures._plan.order import irradiances_of, plan_steps
from pvlab.procedures._progress import estimate_s


def plan_text(recipe: Recipe, bench: BenchFile) -> str:
    steps, measurement = plan_steps(recipe, bench), recipe.measurement
    levels = len(irradiances_of(recipe, bench))
    made_of = counted(len(set(measurement.temperatures_c)), "temperature") + f" at {levels} irradiances" * (levels > 1)
    made_of += ", there and back" * measurement.both_ways
    made_of += " and a repeat to show drift" * any(step.is_drift_check for step in steps)
    cells = f" on {counted(len(recipe.samples), 'cell')}" if recipe.samples else ""
    return f"{counted(len(steps), 'step')}{cells} ({made_of}), roughly {duration(estimate_s(recipe, bench))}"


def caution(recipe: Recipe) -> str:
    """Empty if the temperatures will give a sound coefficient."""
    temperatures_c = recipe.measurement.temperatures_c
    count, span_k = count_temperatures(temperatures_c), max(temperatures_c) - min(temperatures_c)
    if count == 1:
        return "One temperature gives no coefficient."
    seen = [f"spans only {span_k:g} K"] * (span_k < ADVISED_SPAN_K)
    seen += [f"has only {count} temperatures"] * (count < ADVISED_TEMPERATURES)
    return f"It {' and '.join(seen)}: choose five or more, over {ADVISED_SPAN_K:g} K or more." if seen else ""
