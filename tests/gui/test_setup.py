from pathlib import Path
from types import SimpleNamespace
from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QWidget

from pvlab.config import Recipe, load_bench, load_recipe
from pvlab.config.fields import Table, option
from pvlab.gui._kit.forms import Form, lay_out
from pvlab.gui._kit.numbers import number_text, parse_number, parse_numbers, parse_whole_number
from pvlab.gui._launch import prepare
from pvlab.gui._remembered import remember
from tests.runs import rig

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_reads_back_exactly_and_with_a_comma_is_the_same_or_refused(value):
    assert parse_number(number_text(value)) == value
    try:
        with_comma = parse_number(number_text(value).replace(".", ","))
    except ValueError as error:
        assert "two ways" in str(error)
    else:
        assert with_comma == value


@pytest.mark.parametrize("text", ["1,000", "1.000,5", "1 000", "1_000", "nan", "inf", "1e999", "0,7,", "", "7 V"])
def test_a_doubtful_number_is_refused(text):
    with pytest.raises(ValueError):
        parse_number(text)


def test_a_whole_number_with_a_thousands_point_is_refused():
    with pytest.raises(ValueError):
        parse_whole_number("1.000")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("15, 25, 35", [15, 25, 35]),
        ("15,25,35", [15, 25, 35]),
        ("-10 0 22.5,", [-10, 0, 22.5]),
        ("22,5; 30; 0,7", [22.5, 30, 0.7]),
        ("0,7", None),
        ("15,25", None),
        ("0,7,0,8", None),
        ("22,5, 30", None),
        ("200, 1,000", None),
    ],
)
def test_a_list_is_read_as_meant_or_refused(text, values):
    if values is None:
        with pytest.raises(ValueError, match="two ways"):
            parse_numbers(text)
    else:
        assert parse_numbers(text) == values


def test_a_new_option_of_any_type_gets_a_field_and_a_small_default_survives(qtbot):
    class Extra(Table):
        floor_a: float = option(1e-6, "Floor", "New.", unit="A", gt=0)
        mode: Literal["a", "b"] | None = option("b", "Mode", "New.")
        names: tuple[str, ...] = option(('a "b"', "c"), "Names", "New.")
        gains: dict[str, float] = option({"x y": 0.5}, "Gains", "New.")

    class Future(Recipe):
        extra: Extra = Extra()

    owner = QWidget()
    qtbot.addWidget(owner)
    form = Form(owner, Future)
    owner.setLayout(lay_out(form.entries.values()))
    assert form.read() == Future()
    form.entries["extra.floor_a"].widget.setText("-1")
    assert form.read() is None and form.entries["extra.floor_a"].hint.text() == "Must be above 0."


def test_a_decimal_comma_is_never_dropped_in_a_german_locale(open_window):
    QLocale.setDefault(QLocale("de_DE"))
    try:
        user = open_window()
        for text in ("0.7", "0,7"):
            user.type("Area", text)
            assert user.setup.check()[0].sample.area_cm2 == 0.7
    finally:
        QLocale.setDefault(QLocale.system())


def test_a_bad_field_shows_its_error_and_keeps_start_from_starting(open_window, tmp_path):
    user = open_window()
    entries = user.setup.form.entries
    user.type("Points", "5")
    user.until(lambda: user.sees("Must be at least 25"))
    user.type("Points", "101")
    user.type("Temperatures", "25, 150")
    user.until(lambda: user.sees("150 °C is beyond this bench"))
    assert not entries["sweep.points"].problem
    user.window.show_page(user.live)
    user.click("Start")
    assert user.activity.mode == "idle" and user.setup.isVisible() and not list(tmp_path.glob("*.h5*"))

    user.type("Temperatures", "25")
    entries["light_soak.until_steady"].editor.set(True)  # wrong only beside another setting, and out of sight
    user.click("Start")
    assert user.activity.mode == "idle" and user.sees("needs “Light soak”")


def test_every_example_recipe_passes_through_the_form_unchanged(open_window, tmp_path):
    user = open_window()
    assert len(EXAMPLES) > 5
    for path in EXAMPLES:
        user.drop(path)
        user.setup.save_recipe(tmp_path / path.name)
        user.until_jobs_done()
        assert load_recipe(tmp_path / path.name) == load_recipe(path)
        assert user.setup.check(), path.name

    user.click("Defaults…")
    user.click("Keep it")
    assert user.setup.check()[0] == load_recipe(EXAMPLES[-1])
    user.click("Defaults…")
    user.click("Clear the form")
    user.click("Save recipe…")
    user.pick_file(tmp_path / "mine")
    assert load_recipe(tmp_path / "mine.toml") == Recipe()
    (tmp_path / "bad.toml").write_text("[sweep]\npionts = 3\n")
    user.click("Open recipe…")
    user.pick_file(tmp_path / "bad.toml")
    assert "Did you mean points" in user.dialog().text.text()


def test_the_bench_dialog_tests_each_connection_and_saves_a_file_that_is_remembered(
    open_window, bench, tmp_path, monkeypatch
):
    monkeypatch.setenv("PVLAB_HOME", str(tmp_path / "home"))
    user = open_window(launch=prepare())
    assert user.sees("SIMULATED BENCH")
    user.click("Set up a real bench…")
    dialog = user.dialog()
    user.click("Test connection")
    assert user.sees("Enter this instrument's address")

    dialog.rows["shutter"].driver.setCurrentText("Thorlabs SC10")
    user.type("Source meter address", bench.bench.smu.resource)
    user.type("Plate address", bench.bench.plate.resource)
    user.type("Shutter address", "no address at all")
    user.click("Test connection")
    user.until_jobs_done()
    assert "KEITHLEY" in dialog.rows["smu"].status.text() and user.sees("1 of the instruments cannot be used")
    user.type("Shutter address", bench.bench.shutter.resource)
    user.click("Test connection")
    user.until_jobs_done()
    assert user.sees("Every instrument answers") and bench.live_parts() == set()
    user.type("Plate address", bench.bench.plate.resource)
    assert not user.sees("Every instrument answers")

    dialog.form.entries["limits.max_temperature_c"].editor.set(60)
    user.click("Save and use…")
    user.pick_file(tmp_path / "lab.toml")
    saved = load_bench(tmp_path / "lab.toml")
    assert (saved.shutter.driver, saved.plate.resource) == ("sc10", bench.bench.plate.resource)
    user.until(lambda: user.sees("65, 75 °C is beyond this bench"))

    user.type("Operator", "night shift")
    user.window.set_theme("dark")
    remember(user.window.choices())
    user.window.set_theme("light")
    again = prepare()
    assert (again.bench, again.choices.uses_bench_file, again.choices.theme) == (saved, True, "dark")
    assert again.choices.recipe.sample.operator == "night shift"
    # With nobody to check the form, nothing remembered may reach a real bench.
    unchecked = prepare(start=True).choices
    assert (unchecked.uses_bench_file, unchecked.recipe) == (False, Recipe())
    (tmp_path / "lab.toml").unlink()
    assert "lab.toml" in prepare().complaint and not prepare().choices.uses_bench_file
    (tmp_path / "home" / "window" / "choices.toml").write_bytes(b"\xff\x00 torn")
    assert prepare().choices.recipe == Recipe()


def test_editing_a_bench_changes_nothing_that_was_not_touched(open_window, bench):
    user = open_window(bench=bench.bench)
    user.click("Edit bench…")
    read = user.dialog().read()
    assert (read.clock, read.limits, read.lamp.irradiance_w_m2) == (bench.bench.clock, bench.bench.limits, 1000)
    for role in ("smu", "plate", "shutter", "lamp", "vacuum"):
        before, after = getattr(bench.bench, role), getattr(read, role)
        assert (after.driver, after.resource) == (before.driver, before.resource)
        assert before.options.items() <= after.options.items()


def test_the_bench_dialog_offers_the_computers_serial_ports_and_their_settings(open_window, bench, monkeypatch):
    ports = [SimpleNamespace(device="COM7", description="R&D USB Serial Port")]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    user = open_window(bench=bench.bench)
    user.click("Edit bench…")
    dialog = user.dialog()
    user.until_jobs_done()
    (action,) = dialog.rows["plate"].ports.menu().actions()
    action.trigger()
    dialog.rows["plate"].link.entries["parity"].editor.set("even")
    assert action.text() == "COM7: R&&D USB Serial Port"
    assert (dialog.read().plate.resource, dialog.read().plate.parity, dialog.read().smu.parity) == (
        "COM7",
        "even",
        None,
    )


def test_the_bench_dialog_keeps_options_that_describe_an_instrument(open_window, tmp_path):
    with rig(tmp_path, plate="pymeasure", shutter="serial", smu_link="prologix") as bench:
        user = open_window(bench=bench.bench)
        user.click("Edit bench…")
        user.click("Test connection")
        user.until_jobs_done()
        assert user.sees("Every instrument answers")


def test_set_up_says_what_a_recipe_will_give_before_it_is_measured(open_window):
    user = open_window(Recipe())
    user.until(lambda: user.sees("8 steps (7 temperatures and a repeat to show drift), roughly"))
    assert user.setup.verdict.property("tone") == "good"
    user.type("Temperatures", "25 30")
    user.until(lambda: user.sees("spans only 5 K"))
    assert user.setup.verdict.property("tone") == "warn" and not user.sees("Ready")
    for too_hot in ("120", "500"):
        user.type("Temperatures", f"25, {too_hot}")
        user.until(lambda t=too_hot: user.sees(f"{t} °C is beyond this bench. Choose"))
        assert user.sees("to 99 °C")


def test_the_sample_has_the_focus_and_only_a_second_enter_starts(open_window, qtbot):
    user = open_window()
    field = user.window.focusWidget()
    assert field.accessibleName() == "Sample"
    user.until_jobs_done()
    qtbot.keyClick(field, Qt.Key.Key_Return)
    assert user.activity.mode == "idle"
    qtbot.keyClick(user.window.focusWidget(), Qt.Key.Key_Return)
    assert user.activity.mode == "run"


def test_choices_have_plain_names_and_the_help_is_that_of_the_chosen_one(open_window):
    user = open_window()
    entries = user.setup.form.entries
    entries["sample.technology"].widget.setCurrentText("Amorphous silicon")
    entries["measurement.method"].widget.setCurrentText("Light pulses")
    recipe = user.setup.check()[0]
    assert (recipe.sample.technology, recipe.measurement.method) == ("asi", "pulse")
    assert user.sees("lit only during each sweep") and not user.sees("plate is cooled")
