"""What keeps a recipe from running on a bench, by the recipe's key."""

from collections.abc import Sequence

from pvlab._advice import Advice, Option, Setting, joined
from pvlab.config import BenchFile, Recipe
from pvlab.instruments import Bench
from pvlab.procedures._plan.limits import inside_margin_c, set_point_range_c
from pvlab.procedures._plan.order import irradiances_of, plan_steps

# A freely cooling sample only approaches the room's temperature.
FREE_COOLING_MARGIN_K = 3.0
_LEAST_A_PER_W = {"perc": 0.33, "hjt": 0.33, "cigs": 0.27, "gaas": 0.23, "cdte": 0.2, "tpv": 0.3}  # of working cells
_LEAST_A_PER_W_OF_OTHERS = 0.1


def recipe_problems(recipe: Recipe, bench: BenchFile) -> dict[str, str]:
    """What the bench file rules out, by recipe key. No instrument is needed.

    Parameters
    ----------
    recipe
        From `load_recipe`.
    bench
        From `load_bench`.

    Returns
    -------
    dict[str, str]
        Messages by key, such as "sweep.points". Empty if there is no problem.
    """
    measurement, sweep, limits = recipe.measurement, recipe.sweep, bench.limits
    problems = {}
    lowest_c, highest_c = inside_margin_c(limits.lowest_c, limits.max_temperature_c)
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
            keys = joined(", ", [Advice(Setting(f"measurement.{key}")) for key in ("both_ways", "dark_iv", "suns_voc")])
            problems["measurement.method"] = Advice(
                "Free cooling holds no temperature. Switch off ", keys, " and the light soak, or choose another method."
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
            problems[f"measurement.{key}"] = Advice(
                "This bench's lamp is set by hand, so an operator must change filters. Run without ",
                Option("unattended"),
                f", or measure only at {bench.file.lamp.irradiance_w_m2:g} W/m².",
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
    if sample.area_cm2 is None or sample.technology is None:
        return {}
    cell_m2 = sample.area_cm2 * 1e-4 / sample.cells_in_series
    least_a = _LEAST_A_PER_W.get(sample.technology, _LEAST_A_PER_W_OF_OTHERS) * irradiance_w_m2 * cell_m2
    if least_a <= allowed_a:
        return {}
    return {
        "sample.area_cm2": f"{sample.area_cm2:g} cm² at {irradiance_w_m2:g} W/m² gives {least_a:.2g} A or more, and "
        f"bench and SMU allow {allowed_a:g} A. Mask the sample, dim the lamp, or use a larger SMU."
    }


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
