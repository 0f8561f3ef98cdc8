import json

import pytest
from pytest import approx


def result(cli, *arguments):
    outcome = cli("model", *arguments, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def test_alone_it_compares_every_technology(cli):
    predicted = {cell["technology"]: cell["ppm_per_k"]["v_oc"] for cell in result(cli)["technologies"]}
    by_hand = {"perc": -2970, "hjt": -2460, "gaas": -1630, "cdte": -3210, "cigs": -2520, "asi": -4120}
    assert predicted == approx(by_hand | {"perovskite": -1180, "tandem": -1800, "tpv": -4110}, abs=6)


def test_green_gives_the_papers_gaas_example(cli):
    cell = result(cli, "green", "--gap", 1.424, "--voc", 1.022, "--jsc", 30.5, "--temperature", 26.85)
    assert cell["radiative_efficiency"] == approx(0.0048, abs=2e-5)


def test_garcia_uses_the_papers_silicon(cli):
    point = result(cli, "garcia", "--temperature", 26.85)
    assert point["ppm_per_k"]["v_mp"] == approx(-3617.2, abs=0.1)


def test_a_module_keeps_its_data_sheet(cli):
    sheet = ("--isc", 9.8, "--voc", 40.5, "--imp", 9.2, "--vmp", 33.0, "--cells-in-series", 60)
    module = result(cli, "module", *sheet, "--beta", -0.28, "--alpha", 0.05, "--strings", 2, "--area", 16_000)
    assert module["points"][0]["p_mp"] == approx(2 * 9.2 * 33.0)
    assert module["points"][0]["efficiency"] == approx(9.2 * 33.0 / 1600)
    assert (module["ppm_per_k"][0]["v_oc"], module["ppm_per_k"][0]["i_sc"]) == approx((-2800, 500), rel=0.01)


def test_amars_own_model_is_there_on_request(cli):
    module = result(cli, "module", "--amar", "--irradiances", 200)
    assert module["points"][3]["efficiency"] == approx(0.088933, abs=1e-6)


@pytest.mark.parametrize("words", [(), ("green", "--technology", "tandem"), ("garcia",), ("module",)])
def test_each_prints_a_table_and_plots_without_overwriting(cli, tmp_path, words):
    plot = tmp_path / "plot.png"
    outcome = cli("model", *words, "--plot", plot)
    assert (outcome.status, "ppm/K" in outcome.out) == (0, True)
    assert plot.read_bytes().startswith(b"\x89PNG")
    if not words:
        plot.write_bytes(b"mine")
        assert cli("model", "--plot", plot).status == 2
        assert plot.read_bytes() == b"mine"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("green --voc nan", "must be from"),
        ("green --voc 1.2", "between 0 and the gap"),
        ("green --voc 1.0", "radiative limit"),
        ("green --technology topcon", "Choose from"),
        ("green --technology asi --spectrum longpass950", "no current"),
        ("garcia --technology tandem", "one junction"),
        ("garcia --gap 0.4 --ere 1e-12", "no Voc"),
        ("module --voc 40", "needs all of"),
        ("module --temperatures 25;40", "commas"),
        ("module --irradiances 0", "each from 1"),
        ("module --amar --beta -0.3", "Leave those options out"),
        ("green --plot plot.docx", ".png"),
    ],
)
def test_bad_input_is_refused_in_words(cli, words, message):
    outcome = cli("model", *words.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
