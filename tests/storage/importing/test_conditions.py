"""Where temperature, irradiance, area and units come from, and which curves are one device."""

import pytest

from benchmarks.reading import load_dataset
from pvlab import InputError
from pvlab.storage.importing import ImportProfile, explain_file, load_profile, numeric_columns, save_profile
from tests.storage.importing.samples import assert_is_sample, codes_in, curves_in, lines, write


def curve_text(temperature_c=25, above="", suns=1.0):
    return above + "V (V),I (A)\n" + lines("{v},{i}", temperature_c, suns=suns)


def devices_in(folder, **options):
    devices = load_dataset(folder, **options).devices
    return {device.name: [curve.temperature_c for curve in device.curves] for device in devices}


def test_the_samples_sensor_beats_stage_header_and_name_and_the_difference_is_said(tmp_path):
    text = "Temperature: 40 C\nV (V),I (A),T stage (C),T sample (C)\n" + lines("{v},{i},39.9,45.8")
    path = write(tmp_path, text, "cell_35C.txt")
    (curve,) = curves_in(path)
    assert (curve.temperature_c, curve.temperature_source) == (45.8, "column 'T sample (C)'")
    assert codes_in(path) == {"temperature_disagrees"}
    assert curves_in(path, columns={"temperature": "T stage"})[0].temperature_c == 39.9
    assert curves_in(path, temperature_from="header")[0].temperature_c == 40
    assert curves_in(path, temperature_from="name")[0].temperature_c == 35
    assert not codes_in(path, temperature_from="name")


@pytest.mark.parametrize(
    ("value", "name", "celsius", "warns"),
    [("25", "a", 25, True), ("298.15", "a", 25, True), ("123", "a_123K", -150.15, False), ("123", "a", None, True)],
)
def test_a_temperature_without_unit(value, name, celsius, warns, tmp_path):
    path = write(tmp_path, curve_text(above=f"Temperature = {value}\n"), f"{name}.txt")
    assert curves_in(path)[0].temperature_c == pytest.approx(celsius)
    assert codes_in(path) == ({"unit_assumed"} if warns else set())


@pytest.mark.parametrize(
    "above",
    [
        "Ambient temperature: 22 C\n",
        "Annealing temperature (C),150\n",
        "Comment: baked at 150 C\n",
        "Annealed at 150 C\n",
    ],
)
def test_other_temperatures_are_not_the_cells(above, tmp_path):
    assert curves_in(write(tmp_path, curve_text(above=above)))[0].temperature_c is None


def test_a_rising_t_beside_a_sweep_is_the_time(tmp_path):
    assert curves_in(write(tmp_path, "t,V,I\n" + lines("{s},{v},{i}")))[0].temperature_c is None


@pytest.mark.parametrize("stated", ["800 W/m²", "80 mW/cm2", "0.8 suns", "800", "80", "0.8"])
def test_irradiance_units(stated, tmp_path):
    path = write(tmp_path, curve_text(above=f"Irradiance: {stated}\n"))
    assert curves_in(path)[0].irradiance_w_m2 == pytest.approx(800)
    assert codes_in(path) == (set() if " " in stated else {"unit_assumed"})


def test_an_area_of_zero_is_not_used(tmp_path):
    path = write(tmp_path, curve_text(above="Area (cm2),0\n"))
    assert curves_in(path)[0].area_cm2 is None
    assert codes_in(path) == {"implausible_area"}
    assert not codes_in(path, area=4)


def test_an_area_without_unit_must_give_a_possible_efficiency(tmp_path):
    path = write(tmp_path, "Area: 1.6\nT (C),Voc (V),Isc (A)\n25,40,9\n50,37,9.1\n")
    assert curves_in(path)[0].area_cm2 == 16000
    assert codes_in(path) == {"unit_assumed"}


def test_a_current_that_fits_several_units_is_unknown_until_the_user_says(tmp_path):
    path = write(tmp_path, "Voltage,Current\n" + lines("{v},{ma}"))
    assert curves_in(path)[0].current_unit == "unknown"
    assert "--current-unit" in load_dataset(path).devices[0].warnings[0].message
    assert_is_sample(curves_in(path, current_unit="mA")[0])
    assert not codes_in(path, current_unit="mA")


def test_amperes_are_not_assumed_where_the_area_rules_them_out(tmp_path):
    path = write(tmp_path, "Area: 0.1 cm2\nVoltage,Current\n" + lines("{v},{i}"))
    assert curves_in(path)[0].current_unit == "unknown"


def test_a_comma_that_could_mean_thousands_is_said(tmp_path):
    path = write(tmp_path, "T (C);Pmax (W)\n25;1,250\n50;1,125\n")
    assert (curves_in(path)[0].stated["p_mp"], codes_in(path)) == (1.25, {"unit_assumed"})
    assert (curves_in(path, decimal=".")[0].stated["p_mp"], codes_in(path, decimal=".")) == (1250, set())


def test_thousands_marks_are_told_by_the_other_numbers(tmp_path):
    for text in ('T (C),G (W/m2),Voc (V)\n25,"1,000",0.66\n', "T (C);G (W/m2);Voc (V)\n25;1.000;0,66\n"):
        assert curves_in(write(tmp_path, text))[0].irradiance_w_m2 == 1000


def test_a_bad_cell_is_left_out_and_named(tmp_path):
    path = write(tmp_path, curve_text().replace("\n0.35,", "\n0.35,x"))
    (device,) = load_dataset(path).devices
    assert device.curves[0].voltage.size == 40
    assert "Line 22" in device.warnings[0].message


def test_a_folder_sorts_itself_into_devices_and_into_light_and_dark(tmp_path):
    for cell in ("cell1", "T89"):
        for temperature_c in (25, 45):
            write(tmp_path, curve_text(temperature_c), f"{cell}_{temperature_c}C.txt")
            write(tmp_path, curve_text(temperature_c, suns=0), f"dark/{cell}_{temperature_c}C.txt")
    assert devices_in(tmp_path) == {"cell1": [25, 45, 25, 45], "T89": [25, 45, 25, 45]}
    assert {(curve.illumination, "dark" in curve.source[len(str(tmp_path)) :]) for curve in curves_in(tmp_path)} == {
        ("dark", True),
        (None, False),
    }


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["A/25C", "A/45C", "B/25C", "B/45C"], {"A": [25, 45], "B": [25, 45]}),
        (["25C/A", "25C/B", "45C/A", "45C/B"], {"A": [25, 45], "B": [25, 45]}),
        (["A/iv_25C", "A/iv_45C", "B/iv_25C", "B/iv_45C"], {"A/iv": [25, 45], "B/iv": [25, 45]}),
        (["001_cell_25C", "002_cell_45C", "003_cell_65C"], {"cell": [25, 45, 65]}),
        (["cell_20240305_101500_25C", "cell_20240305_112000_45C"], {"cell": [25, 45]}),
        (["cell1_25C", "cell2_45C", "cell3_65C"], {"cell1": [25], "cell2": [45], "cell3": [65]}),
        (["a_25C_1sun", "a_45C_0.5sun_rev"], {"a": [25, 45]}),
    ],
)
def test_names_that_differ_only_in_conditions_are_one_device(files, expected, tmp_path):
    for name in files:
        write(tmp_path, curve_text(), f"{name}.csv")
    assert devices_in(tmp_path) == expected


def test_numbered_files_at_different_temperatures_are_a_series(tmp_path):
    for number, temperature_c in ((9, 25), (10, 45), (11, 65)):
        write(tmp_path, curve_text(above=f"T = {temperature_c} C\n"), f"iv_{number}.txt")
    assert devices_in(tmp_path) == {"iv": [25, 45, 65]}


def test_files_with_unrelated_names_stay_apart_until_the_user_joins_them(tmp_path):
    for name, temperature_c in (("cold", 15), ("hot", 65)):
        write(tmp_path, curve_text(above=f"T = {temperature_c} C\n"), f"{name}.txt")
    assert devices_in(tmp_path) == {"cold": [15], "hot": [65]}
    assert codes_in(tmp_path) == {"devices_parted"}
    assert devices_in(tmp_path, device="mine") == {"mine": [15, 65]}


def test_a_name_in_the_header_joins_files_unless_it_was_left_unchanged(tmp_path):
    for name, temperature_c in (("first", 15), ("second", 65)):
        write(tmp_path, curve_text(above=f"Sample: S7\nT = {temperature_c} C\n"), f"one/{name}.txt")
        for cell in "AB":
            write(tmp_path, curve_text(above="Sample: default\n"), f"two/cell{cell}_{temperature_c}C.txt")
    assert devices_in(tmp_path / "one") == {"S7": [15, 65]}
    assert list(devices_in(tmp_path / "two").values()) == [[15, 65], [15, 65]]


@pytest.mark.parametrize(
    "text",
    [
        "Sample,T (C),Voc (V)\nV1,25,0.7\nV2,25,0.6\nV1,45,0.66\nV2,45,0.56\n",
        "Sample,T (C),Voc (V)\n1A,25,0.7\n1A,45,0.66\n1C,25,0.6\n1C,45,0.56\n",
        "Sample,T (C),Voc (V)\nA_25C,25,0.7\nA_45C,45,0.66\nBest B,25,0.6\nBest B,45,0.56\nMean,35,0.63\n",
        "Material,T (C),Voc (V)\nSi,25,0.7\nSi,45,0.66\nCIGS,25,0.6\nCIGS,45,0.56\n",
        "Channel,T (C),Voc (V)\n1,25,0.7\n2,25,0.6\n1,45,0.66\n2,45,0.56\n",
        ",T (C),Voc (V)\nA17,25,0.7\nA17,45,0.66\nA18,25,0.6\nA18,45,0.56\n",
        "Sample,T (C),Voc (V)\nA,25,0.7\n,45,0.66\nB,25,0.6\n,45,0.56\n",
        "Sample,T (C),Voc (V)\n#1,25,0.7\n#1,45,0.66\n#2,25,0.6\n#2,45,0.56\n",
        "Module A\nT (C),Voc (V)\n25,0.7\n45,0.66\n\nModule B\nT (C),Voc (V)\n25,0.6\n45,0.56\n",
        "T (C),Voc A (V),Voc B (V)\n25,0.7,0.6\n45,0.66,0.56\n",
        "perc,,hjt,\nT (C),Voc (V),T (C),Voc (V)\n25,0.7,25,0.6\n45,0.66,45,0.56\n",
        "T (C),Voc (V),T (C),Voc (V)\n25,0.7,25,0.6\n45,0.66,45,0.56\n",
    ],
)
def test_two_cells_in_one_table_are_never_mixed(text, tmp_path):
    devices = load_dataset(write(tmp_path, text)).devices
    assert [[row.stated["v_oc"] for row in device.curves] for device in devices] == [[0.7, 0.66], [0.6, 0.56]]


def test_a_column_of_any_name_parts_the_sweeps_of_two_cells_but_not_one_series(tmp_path):
    text = "Doping,T (C),V (V),I (A)\n" + "".join(lines(kind + ",{t},{v},{i}", t) for kind in "pn" for t in (25, 45))
    assert list(devices_in(write(tmp_path, text)).values()) == [[25, 45], [25, 45]]
    text = "Day,T (C),Voc (V)\nMon,25,0.7\nMon,35,0.68\nTue,45,0.66\nTue,55,0.64\n"
    assert devices_in(write(tmp_path, text)) == {"cell": [25, 35, 45, 55]}


def test_a_summary_beside_its_curves_is_not_counted_twice(tmp_path):
    for temperature_c in (25, 45):
        write(tmp_path, curve_text(temperature_c, "Sample: A\n"), f"{temperature_c}C.txt")
    write(tmp_path, "Sample,T (C),Voc (V)\nA,25,0.66\nA,45,0.62\nA,65,0.58\n", "summary.txt")
    assert [(curve.voltage.size, curve.stated["v_oc"]) for curve in curves_in(tmp_path)] == [
        (41, 0.66),
        (41, 0.62),
        (0, 0.58),
    ]


def test_choices_can_be_saved_and_used_again(tmp_path):
    path = write(tmp_path, "a;b;Messwert X;Messwert Y\n" + lines("{n};318.15;{mv};{ma}"))
    with pytest.raises(InputError, match="--column voltage"):
        load_dataset(path)
    columns = {"voltage": "Messwert X", "current": 4, "temperature": "b"}
    profile = ImportProfile(columns=columns, voltage_unit="mV", current_unit="mA", temperature_unit="K")
    save_profile(tmp_path / "lab.toml", profile)
    assert load_profile(tmp_path / "lab.toml") == profile
    (curve,) = curves_in(path, profile=tmp_path / "lab.toml")
    assert_is_sample(curve)
    assert curve.temperature_c == 45
    with pytest.raises(InputError, match="exists already"):
        save_profile(tmp_path / "lab.toml", profile)


def test_a_profile_of_the_first_format_version_opens_and_a_later_one_is_refused(tmp_path):
    text = 'format_version = 1\ncurrent_unit = "mA"\n[columns]\nvoltage = "2"\n'
    assert load_profile(write(tmp_path, text, "old.toml")) == ImportProfile(current_unit="mA", columns={"voltage": 2})
    with pytest.raises(InputError, match="newer pvlab"):
        load_profile(write(tmp_path, "format_version = 2", "new.toml"))


def test_explanation_says_how_a_file_was_read(tmp_path):
    text = "Area: 4 cm²\nt (s);U (mV);Strom\n" + lines("{s};{mv};{i}").replace(".", ",")
    explanation = explain_file(write(tmp_path, text, "cell_45C.txt", "cp1252"))
    facts = dict(explanation.facts)
    assert [facts[key] for key in ("Encoding", "Separator", "Decimal mark", "Header rows")] == [
        "cp1252",
        "semicolon",
        "comma",
        "2",
    ]
    assert (facts["Temperature"], facts["Area"]) == ("45 °C, from file name", "4 cm², from header 'Area'")
    assert explanation.columns == [("t (s)", "not used", ""), ("U (mV)", "voltage", "mV"), ("Strom", "current", "A")]
    assert "A was assumed" in explanation.assumptions[0]
    assert explanation.first_rows[0] == ["0,00", "-50", "0,14"]


def test_a_file_without_iv_data_is_explained_and_gives_its_numbers(tmp_path):
    path = write(tmp_path, "Lamp\nWavelength (nm);EQE (%)\n400;80,5\n500;90\n600;\n")
    explanation = explain_file(path)
    assert "no I-V data" in explanation.problem
    assert explanation.first_rows[0] == ["400", "80,5"]
    wavelength, efficiency = numeric_columns(path)
    assert (wavelength.name, list(wavelength.values)) == ("Wavelength (nm)", [400, 500, 600])
    assert list(efficiency.values[:2]) == [80.5, 90]
