"""A translation as JSON, as CSV, and as rows of text for the terminal and the window."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pvlab.analysis.translation import KEY_POINTS, Translation

# The units of current, power and resistance.
_UNITS = {"A": ("A", "W", "Ω"), "A/cm2": ("A/cm²", "W/cm²", "Ω·cm²"), "unknown": ("?", "?", "V per unit of current")}


def _shown(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def translation_json(result: Translation) -> dict[str, Any]:
    def source(index: int, weight: float) -> dict[str, Any]:
        curve = result.device.curves[index]
        conditions = {"temperature_c": curve.temperature_c, "irradiance_w_m2": curve.irradiance_w_m2}
        return {"curve": index + 1, "weight": weight, **conditions}

    return {
        "name": result.device.name,
        "procedure": result.procedure,
        "temperature_c": result.temperature_c,
        "irradiance_w_m2": result.irradiance_w_m2,
        "parameters": asdict(result.parameters),
        "origins": dict(result.origins),
        "curves": [
            {
                "from": [source(*pair) for pair in curve.sources.items()],
                "temperature_c": curve.temperature_c,
                "irradiance_w_m2": curve.irradiance_w_m2,
                "current_unit": curve.current_unit,
                **{key: curve.values.get(key) for key in KEY_POINTS},
                "p_mp_deviation": result.deviation(curve),
                "voltage": curve.voltage.tolist(),
                "current": curve.current.tolist(),
            }
            for curve in result.curves
        ],
        "measured": result.measured and {key: result.measured.values.get(key) for key in KEY_POINTS},
        "notes": list(result.notes),
    }


def parameter_rows(
    values: Mapping[str, float | None], origins: Mapping[str, str], current_unit: str
) -> list[list[str]]:
    """Symbol, value, unit and origin of each parameter that is known."""
    ohm = _UNITS[current_unit][2]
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
    amps, watts, _ = _UNITS[result.curves[0].current_unit]
    rows = [["Curve", "from °C", "W/m²", f"Isc, {amps}", "Voc, V", f"Imp, {amps}", "Vmp, V", f"Pmp, {watts}", "FF", ""]]
    for curve in result.curves:
        sources = [result.device.curves[index] for index in curve.sources]
        deviation = result.deviation(curve)
        rows.append(
            [
                ", ".join(str(index + 1) for index in curve.sources),
                ", ".join(_shown(source.temperature_c, ".1f") for source in sources),
                ", ".join(_shown(source.irradiance_w_m2, ".0f") for source in sources),
                *(_shown(curve.values.get(key), "#.5g") for key in KEY_POINTS),
                "" if deviation is None else f"{deviation:+.2%}",
            ]
        )
    if target := result.measured:
        rows[0][-1] = "Pmp error"
        conditions = [_shown(target.temperature_c, ".1f"), _shown(target.irradiance_w_m2, ".0f")]
        rows.append(["measured", *conditions, *(_shown(target.values.get(key), "#.5g") for key in KEY_POINTS), ""])
    return rows


def curves_csv(result: Translation) -> str:
    unit = result.curves[0].current_unit
    amps, watts = {"A": (" (A)", " (W)"), "A/cm2": (" (A/cm2)", " (W/cm2)")}.get(unit, ("", ""))
    if result.procedure == "emery":
        titles = f"Isc{amps},Voc (V),Imp{amps},Vmp (V),Pmp{watts},FF"
    else:
        titles = f"voltage (V),current{amps}"
    lines = [f"curve,temperature (degC),irradiance (W/m2),{titles}"]
    for curve in result.curves:
        rows: list[list[float | None]] = [[curve.values.get(key) for key in KEY_POINTS]]
        if len(curve.voltage):
            rows = [list(point) for point in zip(curve.voltage, curve.current, strict=True)]
        for row in rows:
            cells = (next(iter(curve.sources)) + 1, curve.temperature_c, curve.irradiance_w_m2, *row)
            lines.append(",".join("" if cell is None else f"{cell:.8g}" for cell in cells))
    return "\n".join(lines) + "\n"
