import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvlab.config import BenchFile, Recipe, load_bench, load_recipe
from pvlab.config._toml_files import save_toml, with_changes
from pvlab.errors import InputError

BENCH = (
    '[smu]\ndriver = "keithley2400"\nresource = "GPIB0::24::INSTR"\n[plate]\ndriver = "arroyo"\nresource = "ASRL3"\n'
)


def refusal(tmp_path, content, load=load_recipe):
    path = tmp_path / "settings.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError) as caught:
        load(path)
    assert "settings.toml" in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[sweep]\npionts = 50", ["sweep.pionts", "Did you mean points?"]),
        ("temperatures_c = [25]", ["temperatures_c under [measurement]"]),
        ("[sweep]\npoints = 3", ["sweep.points", "at least 25 and at most 2500"]),
        ("[sweep]\npoints = 3\nnplc = 99", ["sweep.points", "sweep.nplc"]),
        ("[sample]\narea_cm2 = 0,7", ["decimals with a point", "0,7"]),
        ("[sample]\narea_cm2 = nan", ["sample.area_cm2"]),
        ("[sample]\narea_cm2 = true", ["sample.area_cm2", "number"]),
        ("[measurement]\ntemperatures_c = [25, 900]", ["measurement.temperatures_c", "250"]),
        ("[measurement]\ntemperatures_c = 25", ["measurement.temperatures_c", "list"]),
        ('[measurement]\nmethod = "guess"', ["peak-voc"]),
        ("[light_soak]\nuntil_steady = true", ["duration_s"]),
        ("format_version = 2", ["newer pvlab"]),
        ('[sample]\nname = "Zoë"'.encode("cp1252"), ["line 2", "UTF-8"]),
    ],
)
def test_a_wrong_recipe_names_the_key_and_the_remedy(tmp_path, text, words):
    message = refusal(tmp_path, text)
    assert [word for word in words if word not in message] == []


def test_a_bench_needs_its_instruments_and_a_usable_range(tmp_path):
    assert "smu: is missing" in refusal(tmp_path, "", load_bench)
    assert "dew_point_c" in refusal(tmp_path, BENCH + "[limits]\nmax_temperature_c = 20\ndew_point_c = 19", load_bench)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_saved_by_windows_editors_read_the_same(tmp_path, encoding, line_end):
    path = tmp_path / "recipe.toml"
    path.write_bytes(line_end.join(["[sample]", 'name = "Zelle 25 °C"', "area_cm2 = 0.7"]).encode(encoding))
    sample = load_recipe(path).sample
    assert (sample.name, sample.area_cm2) == ("Zelle 25 °C", 0.7)


@given(name=st.text(min_size=1, max_size=30), area=st.floats(1e-6, 1e4))
def test_a_saved_recipe_reads_back_equal(tmp_path_factory, name, area):
    path = tmp_path_factory.getbasetemp() / "round-trip.toml"
    recipe = with_changes(Recipe(), {"sample.name": name, "sample.area_cm2": area}, source="test")
    save_toml(path, recipe)
    assert load_recipe(path) == recipe


@given(st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_any_bytes_give_a_recipe_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzz.toml"
    path.write_bytes(content)
    try:
        assert isinstance(load_recipe(path), Recipe)
    except InputError as error:
        assert "fuzz.toml" in str(error)


def test_init_writes_files_that_hold_the_defaults_and_overwrites_nothing(cli, tmp_path):
    assert cli("init", tmp_path).status == 0
    assert load_recipe(tmp_path / "recipe.toml") == Recipe()
    assert isinstance(load_bench(tmp_path / "bench.toml"), BenchFile)
    (tmp_path / "recipe.toml").write_text("# mine")
    assert cli("init", tmp_path).status == 2
    assert (tmp_path / "recipe.toml").read_text() == "# mine"


def test_a_saved_bench_file_keeps_the_labs_comments(tmp_path):
    (path := tmp_path / "bench.toml").write_text(
        '# Room 12\n[smu]\ndriver = "keithley2400"  # the old one\nbaud_rate = 9600\n\n[plate]\n# on the left\n'
        'driver = "arroyo"\n\n[shutter]\ndriver = "sc10"\n'
    )
    changed = with_changes(load_bench(path), {"smu.baud_rate": None, "limits.max_temperature_c": 70}, source="test")
    changed = changed.model_copy(update={"shutter": None})
    save_toml(tmp_path / "copy.toml", changed, comments_from=path)
    save_toml(path, changed)
    for saved in (path, tmp_path / "copy.toml"):
        assert load_bench(saved) == changed
        assert re.findall("#.*", saved.read_text()) == ["# Room 12", "# the old one", "# on the left"]


@given(st.text(min_size=1, max_size=40), st.sampled_from(["", "not TOML", "sample = 3", "[sample]\nname = 'a' # b"]))
def test_any_name_is_saved_as_it_is_over_any_file(tmp_path, name, earlier):
    recipe = with_changes(Recipe(), {"sample.name": name}, source="test")
    (path := tmp_path / "recipe.toml").write_text(earlier)
    save_toml(path, recipe)
    assert load_recipe(path) == recipe


def test_keys_and_chosen_names_take_any_letter_case_and_a_samples_name_keeps_its_own(tmp_path):
    (path := tmp_path / "r.toml").write_text(
        '[Sample]\nName = "PERC"\ntechnology = "CdTe"\n[measurement]\nmethod = "Peak-Voc"'
    )
    recipe = load_recipe(path)
    assert (recipe.sample.name, recipe.sample.technology, recipe.measurement.method) == ("PERC", "cdte", "peak-voc")
    path.write_text('[sample]\nname = "a"\nNAME = "b"')
    with pytest.raises(InputError, match="NAME"):
        load_recipe(path)
