"""The steps that a recipe asks for, in the order that takes least time, and whether the bench can do them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from pvlab.config.bench import BenchFile
from pvlab.config.recipe import Recipe
from pvlab.instruments.bench import Bench

# A plate overshoots, and its controller switches off at a limit, so set points keep this far inside.
LIMIT_MARGIN_K = 1.0
# A freely cooling sample only approaches the room's temperature.
FREE_COOLING_MARGIN_K = 3.0


@dataclass(frozen=True)
class Step:
    """One temperature at one irradiance. Run files refer to steps by number, so the order is part of the format."""

    number: int
    temperature_c: float
    irradiance_w_m2: float
    parts: tuple[str, ...]  # of: forward, reverse, dark, suns_voc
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
        grid = [
            (t, g, leg) for n, g in enumerate(levels) for t, leg in (route[::-1] if n % 2 and turns_back else route)
        ]
    else:
        grid = [(t, g, leg) for t, leg in route for g in levels]
    grid = [(t, g, leg) for t, g, leg in grid if (t, g) not in measurement.omit]

    directions = recipe.directions
    extras = ("dark",) * measurement.dark_iv + ("suns_voc",) * measurement.suns_voc
    steps, visited = [], set()
    for number, (temperature_c, irradiance, leg) in enumerate(grid):
        parts = directions if temperature_c in visited else directions + extras
        visited.add(temperature_c)
        steps.append(Step(number, temperature_c, irradiance, parts, leg))
    # Going both ways ends with a repeat already; free cooling cannot go back.
    if measurement.drift_check and len(visited) > 1 and not (measurement.both_ways or is_cooling_only):
        same_filter = [s for s in steps if bench.lamp.driver != "manual" or s.irradiance_w_m2 == grid[-1][1]]
        steps.append(replace(same_filter[0], number=len(steps), parts=directions, is_drift_check=True))
    return steps


def _with_legs(temperatures: Sequence[float]) -> list[tuple[float, str | None]]:
    route = [*temperatures, *temperatures[-2::-1]]
    legs: list[str | None] = ["cooling" if after < before else "heating" for before, after in pairwise(route)]
    return list(zip(route, [legs[0] if legs else None, *legs], strict=True))


def source_limits(recipe: Recipe, bench: Bench) -> tuple[float, float]:
    """The SMU's voltage [V] and current [A] limits. A recipe's own are never lowered, only refused."""
    limits, smu = bench.file.limits, bench.smu.limits
    usual_v = (3.0 if recipe.sample.technology == "tandem" else 2.0) * recipe.sample.cells_in_series
    voltage_v = recipe.sweep.voltage_limit_v or min(usual_v, limits.max_voltage_v, smu.max_voltage_v)
    return voltage_v, recipe.sweep.current_limit_a or min(limits.max_current_a, smu.max_current_a)


def set_point_range_c(bench: Bench) -> tuple[float, float]:
    lowest_c, highest_c = bench.plate_limits_c
    return lowest_c + LIMIT_MARGIN_K, highest_c - LIMIT_MARGIN_K


def recipe_problems(recipe: Recipe, bench: BenchFile) -> dict[str, str]:
    """What the bench file rules out, by recipe key. No instrument is needed."""
    measurement, sweep, limits = recipe.measurement, recipe.sweep, bench.limits
    problems = {}
    lowest_c, highest_c = limits.lowest_c + LIMIT_MARGIN_K, limits.max_temperature_c - LIMIT_MARGIN_K
    if outside := [t for t in measurement.temperatures_c if not lowest_c <= t <= highest_c]:
        dew = f", given a dew point of {limits.dew_point_c:g} °C" if limits.lowest_c > limits.min_temperature_c else ""
        problems["measurement.temperatures_c"] = (
            f"{_listed(outside)} °C is beyond this bench. Choose {lowest_c:g} to {highest_c:g} °C: its limits are "
            f"{limits.lowest_c:g} and {limits.max_temperature_c:g} °C{dew}, and the plate needs room to overshoot."
        )
    if measurement.method == "free-cooling":
        floor_c = bench.room.temperature_c + FREE_COOLING_MARGIN_K
        if too_cold := [t for t in measurement.temperatures_c if t < floor_c]:
            problems["measurement.temperatures_c"] = (
                f"A sample does not cool freely to {_listed(too_cold)} °C in a room at "
                f"{bench.room.temperature_c:g} °C. Choose {floor_c:g} °C or more, or another method."
            )
        if measurement.both_ways or measurement.dark_iv or measurement.suns_voc or recipe.light_soak.duration_s:
            problems["measurement.method"] = (
                "Free cooling holds no temperature. Switch off both_ways, dark_iv, suns_voc and the light soak, "
                "or choose another method."
            )
    if bench.shutter is None and bench.lamp.driver == "manual":
        if measurement.method in ("peak-voc", "pulse"):
            problems["measurement.method"] = (
                f"{measurement.method} must switch the light, and this bench has no shutter or programmable lamp. "
                "Add one to the bench file, or choose the plate or free-cooling method."
            )
        for key in ("dark_iv", "suns_voc"):
            if getattr(measurement, key):
                problems[f"measurement.{key}"] = "This needs a shutter or a programmable lamp. Switch it off."
    for key, asked, allowed, unit in (
        ("current_limit_a", sweep.current_limit_a, limits.max_current_a, "A"),
        ("voltage_limit_v", sweep.voltage_limit_v, limits.max_voltage_v, "V"),
    ):
        if asked is not None and asked > allowed:
            problems[f"sweep.{key}"] = (
                f"{asked:g} {unit} is above this bench's limit. Choose {allowed:g} {unit} or less."
            )
    if not plan_steps(recipe, bench):
        problems["measurement.omit"] = "Every grid point is omitted. Leave at least one."
    return problems


def instrument_problems(recipe: Recipe, bench: Bench, *, unattended: bool) -> dict[str, str]:
    """What the connected instruments rule out, by recipe key. Nothing is switched on."""
    measurement, sweep, smu = recipe.measurement, recipe.sweep, bench.smu.limits
    problems = {}
    coldest_c, hottest_c = set_point_range_c(bench)
    if outside := [t for t in measurement.temperatures_c if not coldest_c <= t <= hottest_c]:
        problems["measurement.temperatures_c"] = (
            f"The plate cannot reach {_listed(outside)} °C: its controller's own limits do not allow it. Choose "
            f"{coldest_c:g} to {hottest_c:g} °C, or, if the mount can take it, widen the limits on the controller."
        )
    levels = irradiances_of(recipe, bench.file)
    suns_voc = [levels[0] * fraction for fraction in measurement.suns_voc_fractions] if measurement.suns_voc else []
    for key, wanted in (("irradiances_w_m2", levels), ("suns_voc_fractions", suns_voc)):
        if bench.lamp is not None:
            dimmest, brightest = bench.lamp.range_w_m2
            if outside := [g for g in wanted if not dimmest * (1 - 1e-9) <= g <= brightest * (1 + 1e-9)]:
                problems[f"measurement.{key}"] = (
                    f"The lamp cannot give {_listed(outside)} W/m². Choose {dimmest:g} to {brightest:g} W/m²."
                )
        elif unattended and any(g != bench.file.lamp.irradiance_w_m2 for g in wanted):
            problems[f"measurement.{key}"] = (
                "This bench's lamp is set by hand, so an operator must change filters. Run without --unattended, "
                f"or measure only at {bench.file.lamp.irradiance_w_m2:g} W/m²."
            )
    for key, asked, allowed, unit in (
        ("current_limit_a", sweep.current_limit_a, smu.max_current_a, " A"),
        ("voltage_limit_v", sweep.voltage_limit_v, smu.max_voltage_v, " V"),
        ("points", sweep.points, smu.max_sweep_points, ""),
    ):
        if asked is not None and asked > allowed:
            problems[f"sweep.{key}"] = f"{asked:g}{unit} is beyond this SMU. Choose {allowed:g}{unit} or less."
    return problems | _current_problem(recipe, levels[0], min(smu.max_current_a, bench.file.limits.max_current_a))


def _current_problem(recipe: Recipe, irradiance_w_m2: float, allowed_a: float) -> dict[str, str]:
    """Refuse a sample whose photocurrent is sure to pass what bench and SMU allow."""
    sample = recipe.sample
    if sample.area_cm2 is None:
        return {}
    # On the low side of what working cells give, in A/W. The first opening measures the true current.
    responsivity = {"perc": 0.33, "hjt": 0.33, "cigs": 0.27, "gaas": 0.23, "cdte": 0.2, "tpv": 0.3}
    cell_m2 = sample.area_cm2 * 1e-4 / sample.cells_in_series
    least_a = responsivity.get(sample.technology or "", 0.1) * irradiance_w_m2 * cell_m2
    if sample.technology is None or least_a <= allowed_a:
        return {}
    return {
        "sample.area_cm2": f"{sample.area_cm2:g} cm² at {irradiance_w_m2:g} W/m² gives {least_a:.2g} A or more, and "
        f"bench and SMU allow {allowed_a:g} A. Mask the sample, dim the lamp, or use a larger SMU."
    }


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
