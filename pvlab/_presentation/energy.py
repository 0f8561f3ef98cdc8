"""A year's energy as rows of text for the terminal, the report and the window."""

from pvlab._presentation.numbers import with_interval, with_share
from pvlab.analysis.matrix import YearlyEnergy

LEFT_OUT = (
    "This is direct current at the maximum-power point, without reflection, spectrum, dirt, shade, ageing or wiring. "
    "± is what the 95 % interval of the Pmp coefficient gives. The weather and the power at 25 °C add to it."
)
_MOUNTINGS = {"open-rack": "on an open rack", "roof": "close to a roof", "insulated": "with an insulated back"}


def energy_facts(found: YearlyEnergy) -> list[tuple[str, str]]:
    scale, unit = (1e3, found.unit[1:]) if found.energy < 1 and found.unit != "unknown" else (1.0, found.unit)
    share = found.energy_uncertainty and found.energy_uncertainty / found.energy
    loss = with_interval(100 * found.heat_loss, found.heat_loss_uncertainty and 100 * found.heat_loss_uncertainty)
    return [
        ("Place", found.place or "not named"),
        ("Mounting", f"{_MOUNTINGS[found.mounting]}, tilted {found.tilt:g}°, facing {found.azimuth:g}° from north"),
        ("Light on it", f"{found.irradiation_kwh_m2:.0f} kWh/m² a year"),
        ("Cell temperature", f"{found.mean_temperature_c:.1f} °C, weighted by the light"),
        *(
            []
            if unit == "unknown"
            else [("Energy", f"{with_share(scale * found.energy, share)} {unit.replace('2', '²')} a year")]
        ),
        ("Yield", f"{with_share(found.yield_kwh_per_kw, share)} kWh for each kW at 25 °C and 1000 W/m²"),
        ("Lost to heat", f"{loss} % of what it would give at 25 °C"),
        ("Model", "the measured grid" if found.model == "grid" else "the line of Pmp against temperature"),
    ]
