"""A single-diode cell whose curves the tests write out in many layouts."""

import numpy as np

from benchmarks.reading import load_dataset

VOLTS = np.round(np.linspace(-0.05, 0.75, 41), 4)
AREA_CM2 = 4.0


def amperes(temperature_c=25.0, volts=VOLTS, suns=1.0):
    """Generated current positive. At 25 °C, Voc is 0.66 V (-2 mV/K) and Isc 0.14 A (+400 ppm/K)."""
    thermal_v = 1.1 * 8.617e-5 * (temperature_c + 273.15)
    v_oc, i_sc = 0.66 - 0.002 * (temperature_c - 25), 0.14 * (1 + 4e-4 * (temperature_c - 25))
    return i_sc * (suns - np.expm1(volts / thermal_v) / np.expm1(v_oc / thermal_v))


def lines(pattern, temperature_c=25.0, *, back=False, suns=1.0):
    """One line for each point. The pattern names the columns below, or n (row), s (time) and t (temperature)."""
    current = amperes(temperature_c, suns=suns)
    columns = {"v": VOLTS, "mv": VOLTS * 1e3, "i": current, "ma": current * 1e3, "ua": current * 1e6}
    columns |= {
        "j": current * 1e3 / AREA_CM2,
        "p": VOLTS * current,
        "smu": -current,
        "minus_v": -VOLTS,
        "set_v": VOLTS * 1.02,
    }
    for other in (25, 45, 65):
        columns |= {f"i{other}": amperes(other), f"ma{other}": amperes(other) * 1e3}
    order = range(len(VOLTS))[:: -1 if back else 1]
    return "".join(
        pattern.format(
            n=n + 1,
            s=f"{0.13 * n:.2f}",
            t=temperature_c,
            **{key: f"{values[row]:.8g}" for key, values in columns.items()},
        )
        + "\n"
        for n, row in enumerate(order)
    )


def write(folder, text, name="cell.txt", encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def curves_in(path, **options):
    return [curve for device in load_dataset(path, **options).devices for curve in device.curves]


def codes_in(path, **options):
    return {finding.code for device in load_dataset(path, **options).devices for finding in device.warnings}


def assert_is_sample(curve, temperature_c=25.0):
    """The curve has the sample's points in V and A, in either order and with either sign."""
    order = np.argsort(curve.voltage * np.sign(curve.voltage.sum()))
    current = curve.current[order] * {"A": 1, "A/cm2": AREA_CM2}[curve.current_unit]
    np.testing.assert_allclose(np.abs(curve.voltage[order]), np.abs(VOLTS), atol=1e-9)
    np.testing.assert_allclose(current * np.sign(current[0]), amperes(temperature_c), rtol=1e-6, atol=1e-9)
