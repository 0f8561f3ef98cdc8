"""A translation as rows of text for the terminal and the window."""

from collections.abc import Mapping

from pvlab._model import KEY_POINTS
from pvlab._presentation.numbers import number, units_of, with_interval
from pvlab.analysis.translation import Translation


def destination(result: Translation) -> str:
    """Such as "45 °C and 700 W/m² by procedure 2"."""
    how = {"emery": "Emery's Eq. 2", "matrix": "its grid"}.get(str(result.procedure), f"procedure {result.procedure}")
    light = f" and {result.irradiance_w_m2:g} W/m²" if result.irradiance_w_m2 and result.procedure != "emery" else ""
    return f"{result.temperature_c:g} °C{light} by {how}"


def grid_sentence(result: Translation) -> str | None:
    if (found := result.by_grid) is None:
        return None
    power = f"{with_interval(found.p_mp, found.expanded_uncertainty)} {units_of(found.unit.replace('W', 'A'))[1]}"
    return f"By the grid, Pmp is {power} at {found.temperature_c:g} °C and {found.irradiance_w_m2:g} W/m² (95 %)."


def parameter_rows(
    values: Mapping[str, float | None], origins: Mapping[str, str], current_unit: str
) -> list[list[str]]:
    """Symbol, value, unit and origin of each parameter that is known."""
    ohm = units_of(current_unit)[2]
    styles = {
        "alpha_per_k": ("α", 100, "%/K"),
        "beta_per_k": ("β at STC", 100, "%/K"),
        "v_oc_stc": ("Voc at STC", 1, "V"),
        "b1": ("B1", 1, ""),
        "b2": ("B2", 1, ""),
        "series_resistance": ("Rs", 1, ohm),
        "kappa": ("κ", 1, f"{ohm}/K"),
        "epsilon_v": ("ε", 1, "V"),
    }
    return [
        [label, f"{factor * value:.4g}", unit, origins.get(name, "given")]
        for name, (label, factor, unit) in styles.items()
        if (value := values.get(name)) is not None
    ]


def curve_rows(result: Translation) -> list[list[str]]:
    """Titles, a row for each translated curve, and one for each curve that was measured at the target."""
    amps, watts, _ = units_of(result.curves[0].current_unit)
    rows = [["Curve", "from °C", "W/m²", f"Isc, {amps}", "Voc, V", f"Imp, {amps}", "Vmp, V", f"Pmp, {watts}", "FF", ""]]
    for curve in result.curves:
        sources = [result.device.curves[index] for index in curve.sources]
        deviation = result.deviation(curve)
        rows.append(
            [
                ", ".join(str(index + 1) for index in curve.sources) or "all",
                ", ".join(number(source.temperature_c, ".1f") for source in sources),
                ", ".join(number(source.irradiance_w_m2, ".0f") for source in sources),
                *(number(curve.values.get(key), "#.5g") for key in KEY_POINTS),
                "" if deviation is None else f"{deviation:+.2%}",
            ]
        )
    targets = (result.measured_under(curve.irradiance_w_m2) for curve in result.curves)
    for target in dict.fromkeys(filter(None, targets)):
        rows[0][-1] = "Pmp error"
        conditions = [number(target.temperature_c, ".1f"), number(target.irradiance_w_m2, ".0f")]
        rows.append(["measured", *conditions, *(number(target.values.get(key), "#.5g") for key in KEY_POINTS), ""])
    return rows
