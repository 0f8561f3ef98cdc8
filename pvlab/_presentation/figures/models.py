"""Figures of the models. Each function returns a matplotlib figure and opens no window."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from pvlab.physics import AmarModule, CellPrediction, IdealCell, Module, kelvin, thermal_voltage

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#666666"


def panels(title: str, *axis_labels: tuple[str, str]) -> tuple[Figure, Any]:
    """A row of gridded axes, one for each pair of labels."""
    figure = Figure(figsize=(max(4.8 * len(axis_labels), 7), 4.4), layout="constrained")
    figure.suptitle(title, parse_math=False, wrap=True)
    axes = figure.subplots(1, len(axis_labels), squeeze=False)[0]
    for axis, (x_label, y_label) in zip(axes, axis_labels, strict=True):
        axis.set(xlabel=x_label, ylabel=y_label)
        axis.grid(alpha=0.3)
        axis.locator_params(axis="x", nbins=6)
    return figure, axes


def _colours(count: int) -> Any:
    return colormaps["plasma"](np.linspace(0, 0.8, count))


def plot_technologies(predictions: Sequence[CellPrediction]) -> Figure:
    """Predicted coefficients beside published ones.

    Parameters
    ----------
    predictions
        From `predict_cell`, one for each technology.
    """
    names = {"v_oc": "Voc", "i_sc": "Isc", "p_mp": "Pmp"}
    labels = [(f"{name} coefficient [ppm/K]", "") for name in names.values()]
    figure, axes = panels("Green's equations against published coefficients", *labels)
    rows = [prediction.technology for prediction in predictions]
    for axis, key in zip(axes, names, strict=True):
        axis.plot([p.ppm_per_k[key] for p in predictions], rows, "o", color=BLUE, label="predicted")
        published = [p.published_ppm_per_k.get(key, np.nan) for p in predictions]
        axis.plot(published, rows, "x", color=ORANGE, label="published")
        axis.invert_yaxis()
    axes[0].legend()
    return figure


def plot_cell(cell: CellPrediction) -> Figure:
    """Voc's line back to 0 K, and the J-V curves that the coefficients imply.

    Parameters
    ----------
    cell
        From `predict_cell`.
    """
    figure, (line, family) = panels(
        f"{cell.technology} by Green's equations, without resistances",
        ("Temperature [K]", "Voltage [V]"),
        ("Voltage [V]", "Current density [mA/cm²]"),
    )
    here_k = kelvin(cell.temperature_c)
    t = np.array([0, here_k + 60])
    gap = cell.gap_intercept_ev + (cell.gap_ev - cell.gap_intercept_ev) * t / here_k
    line.plot(t, gap, "--", color=GREY, label="gap, as a straight line")
    line.plot(t, cell.voc_intercept_v + cell.voc_slope_v_k * t, color=BLUE, label="Voc, Eq. 15")
    line.plot(here_k, cell.v_oc, "o", color=BLUE)
    if cell.radiative_voc:
        line.plot(here_k, cell.radiative_voc, "^", color=ORANGE, label="radiative limit, Eq. 20")
    line.set_xlim(t)
    line.legend(loc="lower left")

    steps = [k for k in (-10, 10, 30, 50) if cell.v_oc + k * cell.voc_slope_v_k > 0]
    for warming, colour in zip(steps, _colours(len(steps)), strict=True):
        v_oc = cell.v_oc + warming * cell.voc_slope_v_k
        scale = cell.junctions * cell.ideality * thermal_voltage(cell.temperature_c + warming)
        voltage = np.linspace(0, v_oc, 300)
        j_sc = cell.j_sc_ma_cm2 * (1 + 1e-6 * cell.ppm_per_k["i_sc"] * warming)
        density = j_sc * -np.expm1((voltage - v_oc) / scale)
        family.plot(voltage, density, color=colour, label=f"{cell.temperature_c + warming:g} °C")
    family.set(xlim=0, ylim=0)
    family.legend(loc="lower left")
    return figure


def plot_ideal_cell(cell: IdealCell, temperature_c: float = 25.0) -> Figure:
    """Garcia's Figs. 3 and 4, and Jmpp itself, for this cell.

    Parameters
    ----------
    cell
        The model.
    temperature_c
        The junction's temperature [°C].
    """
    figure, (voltage, coefficient, current) = panels(
        f"Maximum-power point of an ideal diode (Garcia et al.), ERE {cell.ere:.3g}",
        (f"Vmpp at {temperature_c:g} °C [V]", "Vmpp coefficient [ppm/K]"),
        ("Temperature [°C]", "Jmpp coefficient [ppm/K]"),
        ("Temperature [°C]", "Jmpp [mA/cm²]"),
    )
    here = cell.at(temperature_c)
    family = [replace(cell, ere=ere).at(temperature_c) for ere in np.geomspace(cell.ere / 3, 1, 40)]
    voltage.plot([p.v_mp for p in family], [p.ppm_per_k["v_mp"] for p in family], color=GREY, label="ERE up to 1")
    voltage.plot(here.v_mp, here.ppm_per_k["v_mp"], "o", color=BLUE, label="this cell")
    voltage.legend()

    temperatures = temperature_c + np.linspace(-40, 60, 101)
    points = [cell.at(t) for t in temperatures]
    radiative = [replace(cell, ere=1.0, ere_coefficient_per_k=0.0).at(t).ppm_per_k["i_mp"] for t in temperatures]
    coefficient.plot(temperatures, radiative, color=GREY, label="ERE 1")
    coefficient.plot(temperatures, [p.ppm_per_k["i_mp"] for p in points], color=BLUE, label="this cell")
    coefficient.axhline(0, color="black", linewidth=0.8)
    coefficient.legend()
    current.plot(temperatures, [p.j_mp_ma_cm2 for p in points], color=BLUE)
    current.ticklabel_format(useOffset=False)
    if (peak_c := cell.jmpp_peak_c(temperatures[0], temperatures[-1])) is not None:
        current.plot(peak_c, cell.at(peak_c).j_mp_ma_cm2, "^", color=ORANGE, label=f"peak at {peak_c:.1f} °C")
        current.legend()
    return figure


def plot_module(
    module: Module | AmarModule, temperatures_c: Sequence[float], irradiances_w_m2: Sequence[float] = (1000.0,)
) -> Figure:
    """I-V and P-V curves at the highest irradiance, and Pmp against temperature at each.

    Parameters
    ----------
    module
        The model.
    temperatures_c
        Of the junctions [°C].
    irradiances_w_m2
        [W/m²]
    """
    highest = max(irradiances_w_m2)
    name = "The model of Amar et al. (not physical)" if isinstance(module, AmarModule) else "Single-diode module"
    figure, (current, power, trend) = panels(
        name,
        ("Voltage [V]", f"Current at {highest:g} W/m² [A]"),
        ("Voltage [V]", f"Power at {highest:g} W/m² [W]"),
        ("Temperature [°C]", "Pmp [W]"),
    )
    temperatures = sorted(temperatures_c)
    for temperature_c, colour in zip(temperatures, _colours(len(temperatures)), strict=True):
        diode = module.at(temperature_c, highest)
        points = diode.key_points()
        voltage = np.linspace(0, points["v_oc"], 300)
        current.plot(voltage, diode.current(voltage), color=colour, label=f"{temperature_c:g} °C")
        power.plot(voltage, voltage * diode.current(voltage), color=colour)
        power.plot(points["v_mp"], points["p_mp"], "o", color=colour)
    for irradiance in sorted(irradiances_w_m2, reverse=True):
        p_mp = [module.key_points(t, irradiance)["p_mp"] for t in temperatures]
        trend.plot(temperatures, p_mp, "o-", label=f"{irradiance:g} W/m²")
    for axis in (current, power):
        axis.set(xlim=0, ylim=0)
    current.legend(loc="lower left")
    trend.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
