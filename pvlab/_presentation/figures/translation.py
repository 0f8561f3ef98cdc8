"""The figure of a translation."""

from matplotlib.figure import Figure

from pvlab._advice import Option
from pvlab._model import printable
from pvlab._presentation.figures.models import BLUE, ORANGE, panels
from pvlab.analysis.translation import Translation
from pvlab.errors import InputError


def plot_translation(result: Translation) -> Figure:
    """The curves as measured and as translated, whole and round the maximum-power point."""
    drawn = [curve for curve in result.curves if len(curve.voltage)]
    if not drawn:
        raise InputError("Key points give no curve to plot. Leave out ", Option("plot"), ".")
    unit = {"A": "A", "A/cm2": "A/cm²"}.get(drawn[0].current_unit, "the file's unit")
    light = f" and {result.irradiance_w_m2:g} W/m²" if result.irradiance_w_m2 else ""
    name = printable(result.device.name[:50])
    figure, (whole, knee) = panels(
        f"{name}: to {result.temperature_c:g} °C{light} by procedure {result.procedure}",
        ("Voltage [V]", f"Current [{unit}]"),
        ("Voltage [V]", f"Power [{unit.replace('A', 'W')}]"),
    )
    sources = [result.device.curves[index] for curve in drawn for index in curve.sources]
    for place, source in enumerate(sources):
        whole.plot(source.voltage, source.current, color="0.7", lw=1, label=None if place else "as measured")
    for place, curve in enumerate(drawn):
        whole.plot(curve.voltage, curve.current, color=BLUE, lw=1.2, label=None if place else "translated")
        knee.plot(curve.voltage, curve.voltage * curve.current, color=BLUE, lw=1.2)
    if target := result.measured:
        whole.plot(target.voltage, target.current, ".", color=ORANGE, ms=4, label="measured at the target")
        knee.plot(target.voltage, target.voltage * target.current, ".", color=ORANGE)

    def largest(key: str) -> float:
        return max(values.get(key, 0.0) for values in [c.values for c in drawn] + [c.values for c in sources])

    whole.set(xlim=(0, 1.06 * largest("v_oc")), ylim=(0, 1.08 * largest("i_sc")))
    whole.legend(loc="lower left")
    if peaks := [curve.values for curve in drawn if "p_mp" in curve.values]:
        v_mp, powers = peaks[0]["v_mp"], [values["p_mp"] for values in peaks]
        knee.set(xlim=(0.88 * v_mp, 1.09 * v_mp), ylim=(0.92 * min(powers), 1.02 * max(powers)))
    return figure
