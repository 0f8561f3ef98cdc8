"""The steps that a recipe asks for, in the order that takes least time, and whether the bench can do them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from pvlab._model.records import Dropped, Record, Skip, SunsVoc, SweepRecord, TrackPart, of_channel, of_kind
from pvlab.config import BenchFile, Recipe


@dataclass(frozen=True)
class Step:
    """One temperature at one irradiance. Run files refer to steps by number, so the order is part of the format."""

    number: int
    temperature_c: float
    irradiance_w_m2: float
    parts: tuple[str, ...]  # of: forward, reverse, track, dark, suns_voc
    leg: str | None = None
    is_drift_check: bool = False


def irradiances_of(recipe: Recipe, bench: BenchFile) -> list[float]:
    """Highest first."""
    return sorted(set(recipe.measurement.irradiances_w_m2), reverse=True) or [bench.lamp.irradiance_w_m2]


def plan_steps(recipe: Recipe, bench: BenchFile) -> list[Step]:
    """Order the grid.

    A programmable lamp changes in a moment, so every level is measured before the plate moves on. A filter
    takes an operator and never goes back quite the same, so each stays in while the plate goes to and fro.
    """
    measurement, levels = recipe.measurement, irradiances_of(recipe, bench)
    temperatures = list(measurement.temperatures_c)
    is_cooling_only = measurement.method == "free-cooling"
    if is_cooling_only or len(levels) > 1:
        temperatures.sort(reverse=is_cooling_only)
    route = _with_legs(temperatures) if measurement.both_ways else [(t, None) for t in temperatures]
    if bench.lamp.driver == "manual":
        turns_back = not (measurement.both_ways or is_cooling_only)
        routes = [route[::-1] if n % 2 and turns_back else route for n in range(len(levels))]
        grid = [(t, g, leg) for g, own_route in zip(levels, routes, strict=True) for t, leg in own_route]
    else:
        grid = [(t, g, leg) for t, leg in route for g in levels]
    grid = [(t, g, leg) for t, g, leg in grid if (t, g) not in measurement.omit]

    lit = recipe.directions + ("track",) * bool(recipe.tracking.duration_s)
    extras = ("dark",) * measurement.dark_iv + ("suns_voc",) * measurement.suns_voc
    steps, visited = [], set()
    for number, (temperature_c, irradiance, leg) in enumerate(grid):
        parts = lit if temperature_c in visited else lit + extras
        visited.add(temperature_c)
        steps.append(Step(number, temperature_c, irradiance, parts, leg))
    # Going both ways ends with a repeat already; free cooling cannot go back.
    if measurement.drift_check and len(visited) > 1 and not (measurement.both_ways or is_cooling_only):
        same_filter = [s for s in steps if bench.lamp.driver != "manual" or s.irradiance_w_m2 == grid[-1][1]]
        steps.append(replace(same_filter[0], number=len(steps), parts=lit, is_drift_check=True))
    return steps


def _with_legs(temperatures: Sequence[float]) -> list[tuple[float, str | None]]:
    route = [*temperatures, *temperatures[-2::-1]]
    legs: list[str | None] = ["cooling" if after < before else "heating" for before, after in pairwise(route)]
    return list(zip(route, [legs[0] if legs else None, *legs], strict=True))


def steps_to_do(recipe: Recipe, bench: BenchFile, stored: Sequence[Record]) -> list[Step]:
    """The steps that are not left out, and of which some cell still lacks a part."""
    steps = {step.number: step for own in steps_by_cell(recipe, bench, stored).values() for step in own}
    return [steps[number] for number in sorted(steps)]


def steps_by_cell(recipe: Recipe, bench: BenchFile, stored: Sequence[Record]) -> dict[int | None, list[Step]]:
    """For each cell that is not dropped, the steps with the parts that it still lacks."""
    dropped = {one.channel for one in of_kind(stored, Dropped)}
    cells = {channel: own for channel, own in recipe.cells.items() if channel not in dropped}
    return {channel: _lacking(own, bench, of_channel(stored, channel)) for channel, own in cells.items()}


def _lacking(recipe: Recipe, bench: BenchFile, stored: Sequence[Record]) -> list[Step]:
    done = {(sweep.step, sweep.part) for sweep in of_kind(stored, SweepRecord)}
    done |= {(series.step, "suns_voc") for series in of_kind(stored, SunsVoc)}
    done |= {(part.step, "track") for part in of_kind(stored, TrackPart) if part.is_last}
    left_out = {skip.step for skip in of_kind(stored, Skip)}
    steps = [step for step in plan_steps(recipe, bench) if step.number not in left_out]
    steps = [replace(step, parts=tuple(p for p in step.parts if (step.number, p) not in done)) for step in steps]
    return [step for step in steps if step.parts]
