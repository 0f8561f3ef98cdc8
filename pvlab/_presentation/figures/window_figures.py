"""Figures of a device's curves and coefficients."""

from collections.abc import Sequence

import numpy as np

from pvlab._model import LABELS, Floats, Transient, unit_of
from pvlab._model.quantities import MAIN_QUANTITIES, STABLE
from pvlab._presentation.figures.plain import (
    Ink,
    PlainFigure,
    Series,
    Style,
    band,
    extremes,
    ink_at,
    scale_of,
    series,
    through,
)
from pvlab._presentation.numbers import display_unit
from pvlab.analysis import Coefficient, CurveResult, DeviceResult, Fit

QUANTITY_INKS = {"v_oc": 0, "i_sc": 2, "ff": 3, "p_mp": 1, "v_mp": 5, "i_mp": 4, "efficiency": 6, STABLE: 4}
_MOST_TRACE_POINTS, _LAST_READINGS = 400, 5
MOST_CURVES = 60  # more would only be a smear, and a slow one


def transient_figure(transient: Transient | None, channel: int | None = None) -> PlainFigure:
    if transient is None:
        return PlainFigure(empty="Voc is recorded as the shutter opens. Its peak gives the junction's temperature.")
    unit, factor = ("mV", 1e3) if abs(transient.peak_v) < 2 else ("V", 1.0)
    time_ms, voltage = 1e3 * (transient.time_s - transient.edge_s), factor * transient.voltage
    peak, target = factor * transient.peak_v, factor * transient.target_v
    lit = voltage[(time_ms > 0) & (np.abs(voltage - peak) < 0.05 * abs(peak))]
    # The few millivolts of the decay matter, not the climb from the dark.
    lowest = float(np.percentile(lit, 3)) if len(lit) else peak
    span = max(max(peak, target) - lowest, 5e-4 * abs(peak))
    floor = lowest - 0.2 * span
    shown = np.isfinite(voltage) & (time_ms > -60)
    at_peak = time_ms[np.nanargmin(np.abs(voltage - peak))]
    lines = [
        series(time_ms[shown], np.clip(voltage[shown], floor - span, peak + span), 0, "thin", "Voc"),
        series(1e3 * (transient.fit_time_s - transient.edge_s), factor * transient.fit_voltage, 1, "line", "Fit"),
        series(time_ms[shown][[0, -1]], [target, target], "text", "dashed", "Target"),
        series(at_peak, peak, 2, "dots", "Peak"),
    ]
    return PlainFigure(
        "Time since the light came on (ms)",
        f"Voc ({unit})",
        [line for line in lines if len(line.x)],
        y_range=(floor, max(peak, target) + 0.05 * span),
        note=f"at {transient.set_point_c:g} °C{_on(channel)}",
    )


def _on(channel: int | None) -> str:
    return f", channel {channel}" if channel else ""


def tracking_figure(traces: Sequence[tuple[float, Floats, Floats]], channel: int | None = None) -> PlainFigure:
    """Each trace is a temperature [°C], times [s] and powers [W]. Each is drawn about its own last power."""
    scale_c, lines = scale_of([temperature_c for temperature_c, _, _ in traces]), []
    for temperature_c, time_s, power_w in traces[-MOST_CURVES:]:
        shown = extremes(power_w, _MOST_TRACE_POINTS)
        last_w = float(np.median(power_w[-_LAST_READINGS:]))
        lines.append(series(time_s[shown], 100 * (power_w[shown] / last_w - 1), ink_at(temperature_c, scale_c)))
    if not lines:
        return PlainFigure(empty="The power appears here while it is tracked.")
    unit, factor = display_unit("W", last_w)
    note = f"last: {factor * last_w:#.4g} {unit} at {temperature_c:.0f} °C{_on(channel)}"
    return PlainFigure("Time tracked (s)", "Against last (%)", lines, scale_c=scale_c, least_y_span=0.2, note=note)


def family_figure(curves: Sequence[CurveResult], *, power: bool, chosen: CurveResult | None = None) -> PlainFigure:
    """Lit curves, coloured by temperature. Dark ones are drawn only when chosen, or alone."""
    swept = [curve for curve in curves if len(curve.voltage)]
    drawn = [curve for curve in swept if "dark" not in curve.flags or curve is chosen] or swept
    if not drawn:
        what = "This file holds key points only, no curves." if curves else "Each I-V curve appears as it is measured."
        return PlainFigure(empty=what)
    in_all, scale_c = len(drawn), scale_of([curve.temperature_c for curve in drawn])
    is_chosen = chosen in drawn
    if in_all > MOST_CURVES:
        drawn = [drawn[place] for place in np.linspace(0, in_all - 1, MOST_CURVES).astype(int)]
    drawn = [curve for curve in drawn if curve is not chosen] + ([chosen] if chosen and is_chosen else [])
    drawn, factors, y_label = _in_one_unit(drawn, power)
    is_both_ways = {"forward", "reverse"} <= {curve.curve.direction for curve in drawn}
    lines: list[Series] = []
    marks: dict[Ink, list[tuple[float, float]]] = {}
    for curve, factor in zip(drawn, factors, strict=True):
        ink = "faint" if curve.curve.excluded_reason else ink_at(curve.temperature_c, scale_c)
        y = factor * curve.current * (curve.voltage if power else 1.0)
        is_return = is_both_ways and curve.curve.direction == "reverse"
        lines.append(Series(curve.voltage, y, ink, "dashed" if is_return else "thin" if is_chosen else "line"))
        if curve is chosen:
            lines[-1] = Series(curve.voltage, y, "text", "line", "Selected")
        if (height := curve.values.get("p_mp" if power else "i_mp")) is not None and curve.v_mp is not None:
            shade = round(ink * 16) / 16 if isinstance(ink, float) else ink
            marks.setdefault(shade, []).append((curve.v_mp, factor * height))
    dots = [through(points, ink, "dots") for ink, points in marks.items()]
    highest = max(float(line.y.max()) for line in lines)
    is_lit = all("dark" not in curve.flags for curve in drawn) and highest > 0
    legend = [series([], [], "muted", "dots", "Maximum power")] if dots else []
    legend += [series([], [], "muted", "dashed", "Reverse")] * is_both_ways
    note = f"{len(drawn)} of {in_all} curves" if len(drawn) < in_all else ""
    y_range = (0.0, highest) if is_lit else None
    return PlainFigure("Voltage (V)", y_label, lines + dots + legend, scale_c=scale_c, y_range=y_range, note=note)


def _in_one_unit(curves: list[CurveResult], power: bool) -> tuple[list[CurveResult], list[float], str]:
    """The curves that can share an axis, what each one's current is multiplied by, and the axis's label."""
    areas = [{"A": curve.curve.area_cm2, "A/cm2": 1.0}.get(curve.current_unit) for curve in curves]
    if all(areas):
        return curves, [1e3 / (area or 1) for area in areas], "P (mW/cm²)" if power else "J (mA/cm²)"
    unit = curves[-1].current_unit
    curves = [curve for curve in curves if curve.current_unit == unit]
    size = max(float(curve.current.max()) for curve in curves)
    shown, factor = display_unit(unit.replace("A", "W") if power else unit, size)
    return curves, [factor] * len(curves), f"{'P' if power else 'I'} ({shown})"


def fitted_series(coefficient: Coefficient, ink: Ink, name: str, factor: float, offset: float = 0.0) -> list[Series]:
    """A coefficient's 95 % band, line and points, each value as factor * value + offset."""
    x = np.linspace(coefficient.temperatures_c.min(), coefficient.temperatures_c.max(), 17)
    edges = coefficient.band(x)
    return [
        *([band(x, factor * edges[0] + offset, factor * edges[1] + offset, ink)] if edges else []),
        Series(x[[0, -1]], factor * coefficient.line(x[[0, -1]]) + offset, ink, "line"),
        Series(coefficient.temperatures_c, factor * coefficient.values + offset, ink, "dots", name),
    ]


def relative_series(coefficient: Coefficient, ink: Ink, name: str) -> list[Series]:
    return fitted_series(coefficient, ink, name, 100 / coefficient.value_at_reference, -100)


def trend_figure(
    device: DeviceResult | None, fit: Fit | None, quantity: str | None, chosen: int | None = None
) -> PlainFigure:
    """One quantity against temperature; with None, the main four as changes from the reference temperature."""
    empty = "Each parameter is plotted against temperature. Its line appears with the second temperature."
    if device is None or not device.curves:
        return PlainFigure(empty=empty)
    x_label = "Junction temperature (°C)" if device.device.uncertainty else "Temperature (°C)"
    if quantity is None and fit is not None and fit.coefficients:
        lines = []
        for name in [name for name in (*MAIN_QUANTITIES, STABLE) if name in fit.coefficients] or list(fit.coefficients):
            coefficient = fit.coefficients[name]
            lines += relative_series(coefficient, QUANTITY_INKS[name], LABELS[name])
            lines += _ring(coefficient, chosen, lines[-1])
        return PlainFigure(x_label, "Change (%)", lines, note=f"relative to {fit.reference_temperature_c:g} °C")
    quantity = quantity or "v_oc"
    fitted = fit.coefficients.get(quantity) if fit else None
    known = [curve for curve in device.curves if quantity in curve.values and curve.temperature_c is not None]
    if not known:
        why = f"No curve has both a temperature and {LABELS[quantity]}."
        if quantity == "efficiency":
            why += " That needs the area and the irradiance."
        if quantity == STABLE:
            why += " That needs the power to be tracked."
        return PlainFigure(empty=why)
    unit = unit_of(quantity, known[0].current_unit)
    if fitted is None:
        shown, factor = display_unit(unit, known[0].values[quantity])
        lines = [_points(known, quantity, factor, QUANTITY_INKS[quantity], "dots", "Measured")]
        return PlainFigure(x_label, f"{LABELS[quantity]} ({shown})", lines)
    shown, factor = display_unit(fitted.unit, fitted.value_at_reference)
    lines = fitted_series(fitted, QUANTITY_INKS[quantity], "Measured", factor)
    lines += _ring(fitted, chosen, lines[-1])
    level = fit.irradiance_w_m2 if fit else None
    left_out = [
        curve
        for curve in known
        if curve.not_fitted
        and unit_of(quantity, curve.current_unit) == fitted.unit
        and abs((curve.irradiance_w_m2 or 0) - (level or 0)) <= 0.05 * (level or np.inf)
    ]
    if left_out:
        lines.append(_points(left_out, quantity, factor, "muted", "crosses", "Not fitted"))
    note = "with its line and 95 % band" if fitted.covariance is not None else ""
    return PlainFigure(x_label, f"{LABELS[quantity]} ({shown})", lines, note=note)


def _points(curves: list[CurveResult], quantity: str, factor: float, ink: Ink, style: Style, name: str) -> Series:
    x, y = [curve.temperature_c for curve in curves], [factor * curve.values[quantity] for curve in curves]
    return series(x, y, ink, style, name)


def _ring(coefficient: Coefficient, chosen: int | None, dots: Series) -> list[Series]:
    places = [] if chosen is None else [n for n, curves in enumerate(coefficient.point_curves) if chosen in curves]
    return [Series(dots.x[places], dots.y[places], "text", "rings")] if places else []
