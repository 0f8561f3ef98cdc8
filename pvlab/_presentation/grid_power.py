"""A grid's power at the conditions that modules are rated at."""

from pvlab._presentation.numbers import display_unit, with_interval
from pvlab._presentation.tables import TextTable
from pvlab.analysis import DeviceResult
from pvlab.analysis.matrix import power_at

GRID_NOTE = (
    "From pvlib's ADR model, with a smooth surface through what that misses. ± is a 95 % interval. "
    "For imported data it leaves out the lab's calibrations."
)
_CONDITIONS = {  # °C and W/m²
    "Standard": (25.0, 1000.0),
    "A usual day": (45.0, 800.0),
    "Hot": (65.0, 1000.0),
    "Cool": (15.0, 500.0),
    "Half light": (35.0, 500.0),
    "Dim": (25.0, 200.0),
}


def grid_power_table(device: DeviceResult) -> TextTable | None:
    """Those inside the grid. None if there is none."""
    if (grid := device._grid) is None:
        return None
    found = {name: power_at(device, *at) for name, at in _CONDITIONS.items() if grid.points.covers(*at)}
    if not found:
        return None
    unit, factor = display_unit(next(iter(found.values())).unit, max(one.p_mp for one in found.values()))
    rows = [
        [
            name,
            f"{one.temperature_c:g}",
            f"{one.irradiance_w_m2:g}",
            with_interval(factor * one.p_mp, factor * one.expanded_uncertainty),
        ]
        for name, one in found.items()
    ]
    return TextTable(["Condition", "T, °C", "G, W/m²", f"Pmp, {unit}"], rows)
