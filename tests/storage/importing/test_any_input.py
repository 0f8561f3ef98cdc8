"""Random layouts read back; spoiled, foreign and oversized files are refused with the cause."""

import io
import json
import random
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pvlab
from benchmarks.reading import load_dataset
from pvlab import InputError
from pvlab.storage.importing._formats import limits
from tests.storage.importing import test_layouts
from tests.storage.importing.samples import AREA_CM2, VOLTS, amperes, assert_is_sample, curves_in, lines, write

VOLTAGE_UNITS = {"V": 1, "mV": 1e3}
CURRENT_UNITS = {"A": 1, "mA": 1e3, "µA": 1e6, "mA/cm²": 1e3 / AREA_CM2, "A/m2": 1e4 / AREA_CM2}
TEMPERATURE_UNITS = {"°C": 0, "degC": 0, "K": 273.15}
pick = st.sampled_from


@settings(max_examples=150)
@given(
    arrangement=pick(["long", "stacked", "pairs", "shared"]),
    marks=pick([("\t", "."), ("\t", ","), (";", ","), (";", "."), (",", ".")]),
    style=pick(["{} ({})", "{} [{}]", "{}({})", "{} / {}", "{}_{}", "{} in {}"]),
    names=st.tuples(
        pick(["Voltage", "V", "U", "Spannung"]), pick(["Current", "I", "J", "Courant"]), pick(["T", "Temp"])
    ),
    units=st.tuples(pick(list(VOLTAGE_UNITS)), pick(list(CURRENT_UNITS)), pick(list(TEMPERATURE_UNITS))),
    number=pick(["{:.9g}", "{:.8E}", "{:+.10f}"]),
    case=pick([str, str.upper, str.lower]),
    signs=st.tuples(pick([1, -1]), pick([1, -1]), pick([1, -1])),
    temperatures=st.lists(pick([-10, 0, 15, 25, 45.5, 75]), min_size=1, max_size=3, unique=True),
    above=pick(["", "I-V test\n\n", "Date: 05.03.2024 10:20\nOperator: A. N. Other\n", "# 41 points, 4-wire\n"]),
    saved=st.tuples(pick(["utf-8", "utf-8-sig", "utf-16"]), pick(["\n", "\r\n", "\r"])),
    indexed=st.booleans(),
)
def test_curves_written_in_a_random_layout_read_back(
    tmp_path, arrangement, marks, style, names, units, number, case, signs, temperatures, above, saved, indexed
):
    (separator, decimal), (leads, convention, order) = marks, signs
    v_name, i_name, t_name = (case(style.format(name, unit)) for name, unit in zip(names, units, strict=True))
    volts = (leads * VOLTS * VOLTAGE_UNITS[units[0]])[::order]
    currents = {t: (convention * amperes(t) * CURRENT_UNITS[units[1]])[::order] for t in temperatures}
    shown = {t: f"{t + TEMPERATURE_UNITS[units[2]]:g}".replace(".", decimal) for t in temperatures}

    def block(header, columns):
        rows = [[number.format(value).replace(".", decimal) for value in row] for row in zip(*columns, strict=True)]
        rows = [["No.", *header], *([str(n), *row] for n, row in enumerate(rows))] if indexed else [header, *rows]
        return "".join(separator.join(row) + "\n" for row in rows)

    if arrangement == "long":
        kelvin = np.repeat(temperatures, VOLTS.size) + TEMPERATURE_UNITS[units[2]]
        text = block([v_name, i_name, t_name], [np.tile(volts, len(shown)), np.hstack([*currents.values()]), kelvin])
    elif arrangement == "stacked":
        text = "".join(f"{t_name}: {shown[t]}\n" + block([v_name, i_name], [volts, currents[t]]) for t in shown)
    else:
        header, columns = [], []
        for t in shown:
            if arrangement == "pairs" or not header:
                header, columns = [*header, v_name], [*columns, volts]
            header, columns = [*header, f"{i_name} {shown[t]} {units[2]}"], [*columns, currents[t]]
        text = block(header, columns)
    (device,) = load_dataset(write(tmp_path, (above + text).replace("\n", saved[1]), encoding=saved[0])).devices
    assert [curve.temperature_c for curve in device.curves] == pytest.approx(temperatures)
    assert not device.warnings
    for curve, temperature_c in zip(device.curves, temperatures, strict=True):
        assert_is_sample(curve, temperature_c)


SEEDS = [
    text.encode()
    for layouts in (test_layouts.ONE_CURVE, test_layouts.NO_UNITS, test_layouts.THREE_TEMPERATURES, test_layouts.TABLES)
    for text in layouts.values()
]
SPLINTERS = [
    b",",
    b";",
    b"\t",
    b" ",
    b"\n",
    b'"',
    b"\0",
    b"\xff",
    b"(",
    b"]",
    b":",
    b"-",
    b"#",
    b"1e308",
    b"9.91e37",
    b"0",
]
SPLINTERS += [b"nan", b"V", b"Voc", b"T (K)", b" 25C", b"1e-320", b"\nArea: 0\n", b"\nV,I\n", b"%", b"{", b"mA"]


def spoiled(seed):
    chance = random.Random(seed)
    raw = chance.choice(SEEDS)
    for _ in range(chance.randint(1, 6)):
        at = chance.randrange(min(len(raw), chance.choice([60, 300, 10**6])) + 1)
        cut = chance.choice([0, 0, 1, 3, 20, 400])
        splinter = chance.choice([*SPLINTERS, b"", chance.choice(SEEDS)[: chance.randrange(200)]])
        raw = raw[:at] + splinter + raw[at + cut :]
        if chance.random() < 0.1:
            raw = raw.replace(chance.choice(SPLINTERS), chance.choice(SPLINTERS))
    return raw


def read_or_refuse(path, raw):
    """True if the file was read. Anything but a result or a plain refusal fails the test."""
    path.write_bytes(raw)
    try:
        json.dumps(pvlab.analyze(path).to_json(), allow_nan=False)
    except InputError as error:
        assert path.name in str(error)
        return False
    return True


def test_a_named_row_below_a_header_that_is_too_short_is_refused(tmp_path):
    assert not read_or_refuse(tmp_path / "cell.txt", b"V (V),x\n0,1,2\n0.1,1,2\n0.2,1,2\nnote\nkey,1,2\n")


def test_spoiled_files_are_read_or_refused(tmp_path):
    read = [read_or_refuse(tmp_path / "cell.txt", spoiled(seed)) for seed in range(200)]
    assert 80 < sum(read) < 200


@given(st.binary(max_size=300) | st.text(max_size=300).map(lambda text: text.encode("utf-8", "replace")))
def test_noise_is_refused(tmp_path, raw):
    assert not read_or_refuse(tmp_path / "noise.txt", raw)


def workbook_bytes():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [("V (V)", "I (A)"), *zip(VOLTS, amperes(), strict=True)]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def repacked(change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook_bytes())) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return file.getvalue()


def numbers(function, start, step):
    return "".join(f"{start + step * n:g},{function(n):g}\n" for n in range(60)).encode()


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"", "empty"),
        (b"Dear all,\nthe lamp is broken.\n", "no rows with two or more numbers"),
        (b"Voltage (V),Current (A)\n", "no rows with two or more numbers"),
        (bytes(range(256)) * 4, "neither text nor"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "not a readable xls"),
        (workbook_bytes()[:-200], "not a readable xlsx"),
        (repacked(lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml), "XML entities"),
        (b'{"V": [0, 0.1', "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"\x89HDF\r\n\x1a\n" + bytes(500), "damaged HDF5"),
        (numbers(lambda n: np.sin(n / 19), 300, 10), "shape of an I-V curve"),
        (numbers(lambda n: np.exp(-n / 10), 0, 0.1), "shape of an I-V curve"),
        (b"Voltage (V),Capacitance (pF)\n" + numbers(lambda n: np.exp(n / 10), 0, 0.01), "labelled as current"),
        (b"Time (s),Force (N)\n" + numbers(lambda n: 1 - np.exp(n / 5 - 11), 0, 0.01), "'Force \\(N\\)'"),
        (b"V (V),I (A)\n" + lines("{v};{i}").replace(".", ",").replace(";", ",").encode(), "inside a value"),
        (b"T (C),G (W/m2),Voc (V)\n25,800,0.65\n25,1,000,0.66\n", "line 3 has 4 cells"),
        (
            b"V (V),I (A)\n"
            + "".join(random.Random(1).sample(lines("{v},{i25}\n{v},{ma}").splitlines(True), 82)).encode(),
            "jumps about",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusal_names_the_cause(raw, cause, tmp_path):
    (tmp_path / "data.csv").write_bytes(raw)
    with pytest.raises(InputError, match=cause):
        load_dataset(tmp_path / "data.csv")


@pytest.mark.parametrize(
    ("limit", "value", "raw"),
    [
        ("FILE_BYTES", 100, SEEDS[0]),
        ("ROWS", 30, SEEDS[0]),
        ("CELLS", 50, SEEDS[0]),
        ("CELLS", 50, lines("{v} {i}").encode()),
        ("COLUMNS", 30, test_layouts.ONE_CURVE["on its side"].encode()),
        ("CELLS", 50, test_layouts.ONE_CURVE["json arrays"].encode()),
        ("CURVES", 2, test_layouts.THREE_TEMPERATURES["long table"].encode()),
        ("UNPACKED_BYTES", 1000, workbook_bytes()),
        ("ROWS", 30, workbook_bytes()),
        ("CELLS", 50, workbook_bytes()),
        ("ROWS", 10_000, repacked(lambda xml: xml.replace(b'<row r="42"', b'<row r="999999999"'))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_past_a_limit_is_refused(limit, value, raw, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    (tmp_path / "big").write_bytes(raw)
    with pytest.raises(InputError, match=f"limit of {value:,}"):
        load_dataset(tmp_path / "big")


def write_nexus(path):
    with h5py.File(path, "w") as file:
        environment = file.create_group("entry/instrument/environment")
        file["entry/instrument"].attrs["NX_class"], environment.attrs["NX_class"] = "NXinstrument", "NXenvironment"
        for name, unit, values in (
            ("voltage_controller", "mV", VOLTS * 1e3),
            ("current_sensor", "A", amperes(45)),
            ("temperature_controller", "K", np.full(VOLTS.size, 318.15)),
        ):
            environment.create_dataset(f"{name}/value", data=values).attrs["units"] = unit


def test_another_programs_nexus_file_is_read(tmp_path):
    write_nexus(tmp_path / "iv.nxs")
    (curve,) = curves_in(tmp_path / "iv.nxs")
    assert_is_sample(curve, 45)
    assert curve.temperature_c == 45


@pytest.mark.parametrize("way", ["link", "storage"])
def test_hdf5_data_in_another_file_is_not_followed(way, tmp_path):
    name = "entry/instrument/environment/current_sensor/value"
    for path in ("iv.nxs", "other.nxs"):
        write_nexus(tmp_path / path)
    with h5py.File(tmp_path / "iv.nxs", "a") as file:
        del file[name]
        if way == "link":
            file[name] = h5py.ExternalLink(str(tmp_path / "other.nxs"), name)
        else:
            file.create_dataset(name, (41,), "f8", external=[(str(tmp_path / "other.nxs"), 0, 328)])
    with pytest.raises(InputError, match="does not follow"):
        load_dataset(tmp_path / "iv.nxs")
