"""Names, units and numbers as they are spelled."""

import pytest

from pvlab.storage.importing._words.labels import read_label
from pvlab.storage.importing._words.names import classify
from pvlab.storage.importing._words.numbers import parse_number


@pytest.mark.parametrize(
    ("text", "role", "unit"),
    [
        *((text, "voltage", "V") for text in ("U (V)", "U [V]", "U_V", "U/V", "E (V)", "Ewe/V", "Source (V)")),
        *((text, "voltage", "mV") for text in ("V_mV", "U / mV", "V mV", "Voltage (millivolts)", "VmV")),
        *((text, "current", "mA") for text in ("I_mA", "I / mA", "ImA", "CURRENT (MA)", "Cell 1 (mA)")),
        *((text, "current", "mA/cm²") for text in ("J/mAcm-2", "J_mA_cm2", "Current (mA/sq.cm)", "j [mA·cm⁻²]")),
        *((text, "current", "a.u.") for text in ("Current (a.u.)", "Current (10^-3 A)", "Current x1000 (A)")),
        *((text, "temperature", "°C") for text in ("T_C", "Tc (°C)", "Temp_DegC", "Temperature ('C)", "RTD (C)")),
        ("J (A/m2)", "current", "A/m²"),
        ("Jsc_mApcm2", "i_sc", "mA/cm²"),
        ("Pmpp mW/cm2", "p_mp", "mW/cm²"),
        ("Open-circuit voltage in mV", "v_oc", "mV"),
        ("η (%)", "efficiency", "%"),
        ("I (W/m2)", "irradiance", "W/m²"),
        ("Solar Cell Area [mm2]", "area", "mm²"),
    ],
)
def test_role_and_unit(text, role, unit):
    name = classify(text)
    assert (name.role, name.unit.name) == (role, unit)


@pytest.mark.parametrize(
    "text",
    [
        *("t (s)", "Ta (°C)", "T ambient (°C)", "1000/T", "Voc (%/K)", "dVoc/dT", "tc_voc_per_K", "Pmax/Isc", "I*V"),
        *("R at Voc", "Isc of ref. cell (mA)", "Current limit (A)", "V step (V)", "Capacitance (F)"),
        *("P (mW/cm2)", "P_mW", "Power W", "Intensity (%)", "Pixel A", "Monitor (V)"),
    ],
)
def test_decoys_are_no_readings(text):
    assert classify(text).role in (None, "other", "device")


@pytest.mark.parametrize(
    ("text", "celsius", "rest"),
    [
        ("cell_45C", 45, "cell"),
        ("cell-45C", 45, "cell"),
        ("cell45C", 45, "cell"),
        ("cell_-10C", -10, "cell"),
        ("cell_T-10C", -10, "cell"),
        ("cell_m10C", -10, "cell"),
        ("cell 25.5 °C", 25.5, "cell"),
        ("cell_25p5degC_fwd", 25.5, "cell"),
        ("303K", 29.85, ""),
        ("T89_303K_dark", 29.85, "T89"),
        ("annealed_150C_25C", 25, "annealed_150C"),
        ("2024-03-05_10-20-30_a1_45C_800Wm2", 45, "a1"),
        *((name, None, name) for name in ("T89", "CS6K-275M", "load_100k", "lamp_3000K", "12_3c", "25Cell", "5cm2")),
    ],
)
def test_temperature_in_a_name(text, celsius, rest):
    label = read_label(text)
    assert list(label.temperatures_c) == pytest.approx([] if celsius is None else [celsius])
    assert label.rest == rest


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("1.234,5", 1234.5), ("1,234.5", 1234.5), ("1 234,5", 1234.5), ("1'234.5", 1234.5), ("−0,5", -0.5)),
        *(("1,5E-3", 0.0015), ("1.5D+2", 150), ("(0.5)", -0.5), ("0.5-", -0.5), ('="0.5"', 0.5), (".5", 0.5)),
        *((text, None) for text in ("05.03.2024", "10:20:30", "2024-03-05", "1,2,3", "32_14", "1e999", "4W2", ".")),
    ],
)
def test_number_spellings(text, value):
    number = parse_number(text)
    assert (number and number.value) == value
