"""The report's plots. They use no pyplot and no global settings, so that any thread may draw them."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import NullFormatter, ScalarFormatter

from pvlab._model import LABELS, OUTSIDE_WINDOW, Transient
from pvlab._model.measured import StablePower
from pvlab._presentation.figures.chart import Chart, ChartCanvas
from pvlab._presentation.numbers import display_unit, relative_text
from pvlab.analysis import Coefficient, CurveResult, DeviceResult, Fit
from pvlab.analysis._diode.suns_voc import PseudoCurve

Item = TypeVar("Item")

_MOST_CURVES = 40
_POINT, _COOLING, _OTHER, _LINE = "#0b5394", "#d95f02", "#8a8a8a", "#333333"
# Viridis reads in grey and with colour blindness. Its palest end is cut off, as it is lost on white.
_HEAT = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 128)))
_FAMILY_HEIGHT_IN = 2.75
_PANEL_HEIGHT_IN = 2.45


def _label(axes: Axes, x: str = "", y: str = "", title: str = "") -> None:
    axes.set_xlabel(x, size=7.5, labelpad=2)
    axes.set_ylabel(y, size=7.5, labelpad=2)
    axes.set_title(title, size=8, loc="left", pad=3, fontdict={"size": 8})


def _thinned(items: Sequence[Item], most: int = _MOST_CURVES) -> Sequence[Item]:
    return items[:: math.ceil(len(items) / most) or 1]


def _family_axes(canvas: ChartCanvas, temperatures: Sequence[float | None]) -> tuple[Axes, Axes, Callable[[Any], Any]]:
    """Two plots side by side, and the colour of each temperature."""
    left, right = canvas.axes(0.55, 0.2, 2.6, 2.15), canvas.axes(3.8, 0.2, 2.6, 2.15)
    known = [value for value in temperatures if value is not None]
    if not known or max(known) - min(known) < 0.5:
        return left, right, lambda _: _POINT
    scale = ScalarMappable(Normalize(min(known), max(known)), _HEAT)
    bar = canvas.axes(6.52, 0.2, 0.1, 2.15)
    bar.figure.colorbar(scale, cax=bar).set_label("Temperature, °C", size=7.5, labelpad=2)
    return left, right, lambda value: _OTHER if value is None else scale.to_rgba(value)


def curve_family(device: DeviceResult, fit: Fit | None) -> Chart | None:
    sweeps = [result for result in device.curves if len(result.voltage) > 1]
    shown = [result for result in sweeps if result.values] or [r for r in sweeps if "dark" not in r.flags]
    if fit and len(device.fits) > 1:
        fitted = {device.curves[n] for line in fit.coefficients.values() for point in line.point_curves for n in point}
        shown = [result for result in shown if result in fitted]
    shown = [result for result in shown if result.current_unit == shown[0].current_unit]
    if not shown:
        return None
    text = f"I-V and P-V curves{f' at {fit.label}' if fit else ''}. Dots are maximum-power points."
    if any(result.curve.direction == "reverse" for result in shown):
        text += " Reverse sweeps are dashed."
    if len(shown) > _MOST_CURVES:
        text += f" {len(_thinned(shown))} of {len(shown)} are drawn."
    return Chart(text, _FAMILY_HEIGHT_IN, partial(_draw_family, _thinned(shown)))


def _draw_family(results: Sequence[CurveResult], canvas: ChartCanvas) -> None:
    left, right, colour = _family_axes(canvas, [result.temperature_c for result in results])
    top_current = max(result.values.get("i_sc") or float(np.abs(result.current).max()) for result in results)
    top_voltage = max(result.v_oc or float(np.abs(result.voltage).max()) for result in results)
    top_power = max(float((result.voltage * result.current).max()) for result in results)
    current_unit, amps = display_unit(results[0].current_unit, top_current)
    power_unit, watts = display_unit(results[0].current_unit.replace("A", "W"), top_power)
    for result in results:
        style = {"color": colour(result.temperature_c), "linewidth": 0.9}
        dashes = "--" if result.curve.direction == "reverse" else "-"
        left.plot(result.voltage, amps * result.current, dashes, **style)
        right.plot(result.voltage, watts * result.voltage * result.current, dashes, **style)
        if result.v_mp and "i_mp" in result.values:
            left.plot(result.v_mp, amps * result.values["i_mp"], "o", markersize=3, **style)
            right.plot(result.v_mp, watts * result.values["p_mp"], "o", markersize=3, **style)
    if any(result.values for result in results) and min(top_current, top_power) > 0:
        left.set(xlim=(0, 1.04 * top_voltage), ylim=(0, 1.06 * amps * top_current))
        right.set(xlim=(0, 1.04 * top_voltage), ylim=(0, 1.06 * watts * top_power))
    _label(left, "Voltage, V", f"Current, {current_unit}")
    _label(right, "Voltage, V", f"Power, {power_unit}")


def against_temperature(device: DeviceResult, fit: Fit) -> Chart:
    # Efficiency is Pmp on another scale.
    lines = [line for name, line in fit.coefficients.items() if name != "efficiency" or "p_mp" not in fit.coefficients]
    text = f"Each quantity at {fit.label}, with its line and 95 % band from scatter; below each, the residuals."
    if any(curve.leg == "cooling" for curve in device.device.curves):
        text += " Orange triangles were measured while cooling."
    if _unfitted(device, fit):
        text += " Grey crosses are not fitted."
    return Chart(text, _PANEL_HEIGHT_IN * math.ceil(len(lines) / 3), partial(_draw_lines, device, fit, lines))


def _unfitted(device: DeviceResult, fit: Fit) -> list[CurveResult]:
    """Repeats and excluded curves that belong beside this fit."""
    return [
        result
        for result in device.curves
        if result.not_fitted
        and result.omission not in OUTSIDE_WINDOW
        and result.values
        and result.temperature_c is not None
        and result.irradiance_w_m2 == fit.irradiance_w_m2
        and (fit.irradiance_w_m2 or len(device.fits) == 1)
    ]


def _draw_lines(device: DeviceResult, fit: Fit, lines: Sequence[Coefficient], canvas: ChartCanvas) -> None:
    unfitted = _unfitted(device, fit)
    for n, line in enumerate(lines):
        left, top = 0.58 + 2.38 * (n % 3), 0.22 + _PANEL_HEIGHT_IN * (n // 3)
        above, below = canvas.axes(left, top, 1.72, 1.2), canvas.axes(left, top + 1.28, 1.72, 0.55)
        unit, scale = display_unit(line.unit, line.value_at_reference)
        percent = 100 / line.value_at_reference
        t = np.linspace(line.temperatures_c.min(), line.temperatures_c.max(), 40)
        above.plot(t, scale * line.line(t), color=_LINE, linewidth=0.8)
        below.axhline(0, color=_LINE, linewidth=0.8)
        if band := line.band(t):
            shade: dict[str, Any] = {"color": _POINT, "alpha": 0.15, "linewidth": 0}
            above.fill_between(t, scale * band[0], scale * band[1], **shade)
            below.fill_between(t, percent * (band[0] - line.line(t)), percent * (band[1] - line.line(t)), **shade)
        cooling = np.array([device.curves[point[0]].curve.leg == "cooling" for point in line.point_curves])
        others = [(r.temperature_c, r.values[line.quantity]) for r in unfitted if line.quantity in r.values]
        points = np.column_stack([line.temperatures_c, line.values])
        for chosen, marker, colour in (
            (points[~cooling], "o", _POINT),
            (points[cooling], "v", _COOLING),
            (np.array(others, dtype=float).reshape(-1, 2), "x", _OTHER),
        ):
            temperatures, values = chosen.T
            style: dict[str, Any] = {
                "color": colour,
                "markersize": 3.2 if line.n_points < 60 else 1.2,
                "rasterized": len(values) > 2000,
            }
            above.plot(temperatures, scale * values, marker, **style)
            below.plot(temperatures, percent * (values - line.line(temperatures)), marker, **style)
        below.set_xlim(above.get_xlim())
        below.locator_params(axis="y", nbins=3)
        above.tick_params(labelbottom=False)
        _label(above, y=unit, title=f"{LABELS[line.quantity]}  {relative_text(line)} %/K")
        _label(below, "Temperature, °C", "%")


def against_light(device: DeviceResult) -> Chart | None:
    by_current = all(fit.is_named_by_jsc for fit in device.fits)
    levels = {fit: level for fit in device.fits if (level := fit.j_sc_ma_cm2 if by_current else fit.irradiance_w_m2)}
    names = [name for name in ("v_oc", "i_sc", "p_mp") if sum(name in fit.coefficients for fit in levels) > 1]
    if not names:
        return None

    def draw(canvas: ChartCanvas) -> None:
        for n, name in enumerate(names):
            axes = canvas.axes(0.58 + 2.38 * n, 0.22, 1.72, 1.5)
            lines = {level: fit.coefficients[name] for fit, level in levels.items() if name in fit.coefficients}
            axes.errorbar(
                list(lines),
                [line.relative_ppm_per_k / 1e4 for line in lines.values()],
                [(line.expanded_uncertainty_ppm_per_k or np.nan) / 1e4 for line in lines.values()],
                fmt="o",
                color=_POINT,
                markersize=3.2,
                linewidth=0.8,
                capsize=2,
            )
            if max(lines) > 30 * min(lines):
                axes.set_xscale("log")
                axes.xaxis.set_major_formatter(ScalarFormatter())
                axes.xaxis.set_minor_formatter(NullFormatter())
            _label(axes, "Jsc, mA/cm²" if by_current else "Irradiance, W/m²", "%/K", LABELS[name])

    return Chart("Relative coefficients against the light level, with 95 % intervals.", 2.15, draw)


def transients(records: Sequence[Transient]) -> Chart | None:
    records = [record for record in records if np.any(record.time_s > record.edge_s)]
    if not records:
        return None
    text = (
        "Voc as the light came on. Left: one step, with its highest reading (dotted), the fitted decay, and the "
        "target that was used (dot). Right: each step, less its target."
    )
    return Chart(text, _FAMILY_HEIGHT_IN, partial(_draw_transients, _thinned(records, 16)))


def _draw_transients(records: Sequence[Transient], canvas: ChartCanvas) -> None:
    left, right, colour = _family_axes(canvas, [record.set_point_c for record in records])
    deepest_mv = 0.05
    for record in records:
        lit = (record.time_s > record.edge_s) & (np.abs(record.voltage / record.target_v - 1) < 0.2)
        time_s, drop_mv = record.time_s[lit] - record.edge_s, 1e3 * (record.voltage[lit] - record.target_v)
        if len(time_s):
            step = max(len(time_s) // 400, 1)
            right.plot(time_s[::step], drop_mv[::step], color=colour(record.set_point_c), linewidth=0.6)
            deepest_mv = max(deepest_mv, abs(float(np.median(drop_mv[-20:]))))
    right.set_ylim(-1.3 * deepest_mv, 0.4 * deepest_mv)
    _label(right, "Time from the light's edge, s", "Voc less target, mV")

    one = min(records, key=lambda record: (abs(record.irradiance_w_m2 - 1000), abs(record.set_point_c - 25)))
    near = np.abs(one.voltage - one.target_v) < max(0.2 * one.target_v, 0.0)
    left.plot(one.time_s[near] - one.edge_s, 1e3 * one.voltage[near], color="#9db8d6", linewidth=0.5)
    left.plot(one.fit_time_s - one.edge_s, 1e3 * one.fit_voltage, color=_LINE, linewidth=0.9)
    left.axhline(1e3 * one.peak_v, color=_OTHER, linewidth=0.8, linestyle=":")
    left.plot(0, 1e3 * one.target_v, "o", color=_COOLING, markersize=4)
    left.set_ylim(1e3 * one.target_v - 1.3 * deepest_mv, 1e3 * max(one.target_v, one.peak_v) + 0.3 * deepest_mv)
    _label(left, "Time from the light's edge, s", "Voc, mV", f"{one.set_point_c:g} °C")


def tracked_power(traces: Sequence[StablePower]) -> Chart:
    def draw(canvas: ChartCanvas) -> None:
        left, right, colour = _family_axes(canvas, [trace.temperature_c for trace in traces])
        for trace in _thinned(traces):
            style = {"color": colour(trace.temperature_c), "linewidth": 0.7}
            left.plot(trace.time_s, 100 * (trace.trace_w / trace.power_w - 1), **style)
            right.plot(trace.time_s, trace.voltage, **style)
        _label(left, "Time tracked, s", "Power less Pstable, %")
        _label(right, "Time tracked, s", "Voltage, V")

    text = "Tracking the maximum-power point. The voltage steps to both sides to find it, and is then held."
    return Chart(text, _FAMILY_HEIGHT_IN, draw)


def pseudo_curves(curves: Sequence[PseudoCurve]) -> Chart:
    def draw(canvas: ChartCanvas) -> None:
        left, right, colour = _family_axes(canvas, [curve.temperature_c for curve in curves])
        unit, scale = display_unit("A", max(curve.i_sc for curve in curves))
        for curve in _thinned(curves):
            style = {"color": colour(curve.temperature_c), "linewidth": 0.9, "markersize": 2}
            left.plot(curve.voltage, scale * curve.current, "o-", **style)
            right.plot(curve.voltage, curve.ideality, "o-", **style)
        _label(left, "Voc, V", f"Pseudo current, {unit}")
        _label(right, "Voc, V", "Local ideality")

    return Chart("Pseudo I-V curves from Suns-Voc, and the local ideality factor.", _FAMILY_HEIGHT_IN, draw)


def dark_curves(device: DeviceResult) -> Chart | None:
    results = [r for r in device.curves if "dark" in r.flags and np.any(r.current[r.voltage > 0] < 0)]
    fits = [(f.temperature_c, f.ideality) for f in (device.dark.fits if device.dark else ()) if f.ideality]
    if not results:
        return None

    def draw(canvas: ChartCanvas) -> None:
        left, right, colour = _family_axes(canvas, [result.temperature_c for result in results])
        for result in _thinned(results):
            forward = (result.voltage > 0) & (result.current < 0)
            style = {"color": colour(result.temperature_c), "linewidth": 0.9}
            left.semilogy(result.voltage[forward], -result.current[forward], **style)
        # Plain text: the usual 10^n labels go through a parser that is not safe across threads.
        left.yaxis.set_major_formatter(lambda value, _: f"{value:.0e}")
        left.yaxis.set_minor_formatter(NullFormatter())
        _label(left, "Voltage, V", f"Forward current, {display_unit(results[0].current_unit, 1.0)[0]}")
        right.set_visible(bool(fits))
        right.plot(*np.array(fits, dtype=float).reshape(-1, 2).T, "o", color=_POINT, markersize=3.2)
        _label(right, "Temperature, °C", "Ideality")

    return Chart(f"Dark curves{', and the ideality of their diode fits' if fits else ''}.", _FAMILY_HEIGHT_IN, draw)
