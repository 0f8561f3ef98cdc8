"""A translation as rows of text for the terminal and the window."""

from collections.abc import Mapping

from pvlab._model import KEY_POINTS
from pvlab._presentation.numbers import number, units_of
from pvlab.analysis.translation import Translation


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
    """Titles, a row for each translated curve, and one for a curve measured at the target."""
    amps, watts, _ = units_of(result.curves[0].current_unit)
    rows = [["Curve", "from °C", "W/m²", f"Isc, {amps}", "Voc, V", f"Imp, {amps}", "Vmp, V", f"Pmp, {watts}", "FF", ""]]
    for curve in result.curves:
        sources = [result.device.curves[index] for index in curve.sources]
        deviation = result.deviation(curve)
        rows.append(
            [
                ", ".join(str(index + 1) for index in curve.sources),
                ", ".join(number(source.temperature_c, ".1f") for source in sources),
                ", ".join(number(source.irradiance_w_m2, ".0f") for source in sources),
                *(number(curve.values.get(key), "#.5g") for key in KEY_POINTS),
                "" if deviation is None else f"{deviation:+.2%}",
            ]
        )
    if target := result.measured:
        rows[0][-1] = "Pmp error"
        conditions = [number(target.temperature_c, ".1f"), number(target.irradiance_w_m2, ".0f")]
        rows.append(["measured", *conditions, *(number(target.values.get(key), "#.5g") for key in KEY_POINTS), ""])
    return rows
