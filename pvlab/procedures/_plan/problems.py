"""What keeps a recipe from running on a bench, by the recipe's key."""

from collections.abc import Sequence

from pvlab._advice import Advice, Option, Setting, joined
from pvlab.config import BenchFile, Recipe
from pvlab.config.recipe import Sample
from pvlab.instruments import Bench
from pvlab.procedures._plan.limits import inside_margin_c, set_point_range_c
from pvlab.procedures._plan.order import irradiances_of, plan_steps

# A freely cooling sample only approaches the room's temperature.
FREE_COOLING_MARGIN_K = 3.0
SHORTEST_TRACK_S = 5.0  # one search for the maximum, and a look at the power there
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
        if measurement.method in ("peak-voc", "voc-offset", "pulse"):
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
    if recipe.samples and bench.switch is None:
        problems["samples"] = "Several cells need a switch. Add [switch] to the bench file, or give one [sample]."
    return problems | _tracking_problem(recipe)


def _tracking_problem(recipe: Recipe) -> dict[str, str]:
    duration_s, method = recipe.tracking.duration_s, recipe.measurement.method
    if duration_s and method in ("pulse", "free-cooling"):
        seen = f"Tracking needs steady light and temperature, which {method} does not give."
        return {"tracking.duration_s": f"{seen} Choose peak-voc, voc-offset or plate."}
    if 0 < duration_s < SHORTEST_TRACK_S:
        return {
            "tracking.duration_s": f"{duration_s:g} s cannot show a steady power. Give {SHORTEST_TRACK_S:g} s or more."
        }
    return {}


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
    if recipe.tracking.duration_s and not bench.smu.can_hold:
        problems["tracking.duration_s"] = "This SMU's driver cannot hold a voltage. Set 0, or use a built-in driver."
    for channel, own in recipe.cells.items():
        problems |= _current_problem(own.sample, channel, levels[0], bench)
    return problems | _switch_problems(recipe, bench)


def _switch_problems(recipe: Recipe, bench: Bench) -> dict[str, str]:
    problems, switch = {}, bench.switch
    if switch and (beyond := [one.channel for one in recipe.samples or () if one.channel > switch.channels]):
        problems["samples.channel"] = f"The switch has no channel {_listed(beyond)}. Choose 1 to {switch.channels}."
    if switch and (asked_a := recipe.sweep.current_limit_a or 0.0) > switch.max_current_a:
        rated = f"{switch.max_current_a:g} A"
        problems["sweep.current_limit_a"] = (
            f"{asked_a:g} A is beyond the switch's rated {rated}. Choose {rated} or less."
        )
    return problems


def _current_problem(sample: Sample, channel: int | None, irradiance_w_m2: float, bench: Bench) -> dict[str, str]:
    """Refuse a sample whose photocurrent is sure to pass what bench, SMU and switch allow."""
    if sample.area_cm2 is None or sample.technology is None:
        return {}
    cell_m2 = sample.area_cm2 * 1e-4 / sample.cells_in_series
    least_a = _LEAST_A_PER_W.get(sample.technology, _LEAST_A_PER_W_OF_OTHERS) * irradiance_w_m2 * cell_m2
    if least_a <= (allowed_a := bench.max_current_a):
        return {}
    key, whose = ("sample.area_cm2", "") if channel is None else ("samples.area_cm2", f"On channel {channel}, ")
    seen = f"{whose}{sample.area_cm2:g} cm² at {irradiance_w_m2:g} W/m² gives {least_a:.2g} A or more, and"
    if bench.switch and bench.switch.max_current_a == allowed_a:
        return {key: f"{seen} the switch is rated for {allowed_a:g} A. Mask the sample, or dim the lamp."}
    return {key: f"{seen} bench and SMU allow {allowed_a:g} A. Mask the sample, dim the lamp, or use a larger SMU."}


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
