"""A grid as a model, a year's energy, and the arguments for pvlib."""

import inspect
import json
import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from pvlib import pvarray, pvsystem
from pvlib.ivtools import sdm
from pytest import approx

import pvlab
from benchmarks.matrix import left_out, real_modules
from pvlab._model import Curve
from pvlab.analysis.matrix import power_at, yearly_energy
from pvlab.errors import InputError
from pvlab.storage.weather import read_weather
from sim_instruments.cells import make_cell
from tests.analysis.made_up import TEMPERATURES, analysed, row

CASES = Path(__file__).parents[1] / "fixtures" / "cases" / "fitting"
TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
GRID = [(t, g) for t in (15, 25, 50, 75) for g in (100, 200, 400, 600, 800, 1000, 1100)]


def grid_of(cell, random=None, noise=0.0):
    def stated(t, g):
        return {"p_mp": cell.key_points(t, g)["p_mp"] * (1 + (random.normal(0, noise) if noise else 0))}

    return analysed([Curve(stated=stated(t, g), temperature_c=t, irradiance_w_m2=g) for t, g in GRID])


@pytest.fixture(scope="module")
def weather():
    return read_weather(TMY3)


def test_translate_reads_the_power_off_the_grid(cli, tmp_path):
    target = ("translate", CASES / "matrix.csv", "--to-temperature", 45, "--to-irradiance")
    (found,) = json.loads(cli(*target, 700, "--json", "--out", tmp_path / "a.csv").out)["devices"]
    assert abs(found["curves"][0]["p_mp"] - 176.53) < found["by_grid"]["expanded_uncertainty"] < 0.3
    assert pvlab.analyze(tmp_path / "a.csv").devices[0].curves[0].p_mp == approx(176.53, abs=0.05)
    assert "600 to 1000 W/m²" in " ".join(cli(*target, 300).err.split())


def test_each_translated_row_is_compared_at_its_own_irradiance(cli):
    (found,) = json.loads(cli("translate", CASES / "matrix.csv", "--from-temperature", 50, "--json").out)["devices"]
    assert [curve["p_mp_deviation"] for curve in found["curves"]] == approx([0, 0, 0], abs=0.001)


@pytest.mark.parametrize(("technology", "noise"), [("perc", 0), ("cdte", 0), ("perc", 0.003), ("asi", 0.003)])
def test_the_interval_holds_the_model_cells_power(technology, noise):
    cell, random = make_cell(technology), np.random.default_rng(7)
    device = grid_of(cell, random, noise)
    places = zip(random.uniform(15, 75, 30), random.uniform(100, 1100, 30), strict=True)
    found = [(power_at(device, t, g), cell.key_points(t, g)["p_mp"]) for t, g in places]
    assert sum(abs(one.p_mp - truth) < one.expanded_uncertainty for one, truth in found) >= 27
    assert np.median([one.expanded_uncertainty / truth for one, truth in found]) < 0.004 + 3 * noise


def test_one_irradiance_or_light_in_step_with_temperature_is_no_grid():
    for rows in ([row(t) for t in TEMPERATURES], [row(t, irradiance_w_m2=100 * 1.03**t) for t in TEMPERATURES]):
        with pytest.raises(InputError, match="no grid"):
            power_at(analysed(rows), 40, 1000)


@pytest.mark.parametrize("source", ["CFV", "mPERT"])
@pytest.mark.parametrize("axis", ["irradiance_w_m2", "temperature_c"])
def test_a_left_out_level_is_predicted_no_worse_than_by_adr(shared, source, axis):
    by_adr, ours, _ = left_out(real_modules(shared / "data")[source], axis)
    assert np.sum(ours**2) <= np.sum(by_adr**2)


def by_hand(weather_file, power):
    """The same year through pvlib's own chain of models."""
    table, about = pvlib.iotools.read_tmy3(weather_file, coerce_year=1990)
    table.index -= pd.Timedelta(minutes=30)
    sun = pvlib.location.Location(about["latitude"], about["longitude"]).get_solarposition(table.index)
    system = pvsystem.PVSystem(surface_tilt=36, albedo=0.2, racking_model="open_rack", module_type="glass_polymer")
    light = system.get_irradiance(sun["apparent_zenith"], sun["azimuth"], table["dni"], table["ghi"], table["dhi"])
    light = light["poa_global"]
    cell_c = system.get_cell_temperature(light, table["temp_air"], table["wind_speed"], "sapm")
    return power(cell_c[light > 1].to_numpy(), light[light > 1].to_numpy()).sum() / 1000


def test_a_lines_yearly_energy_is_that_of_pvwatts(weather):
    device = pvlab.analyze(CASES / "repeated_sweeps.csv").devices[0]
    found, line = yearly_energy(device, weather), device.main_fit.coefficients["p_mp"]

    def with_gamma(ppm_per_k):
        return by_hand(TMY3, lambda t, g: pvsystem.pvwatts_dc(g, t, line.value_at_reference, ppm_per_k / 1e6))

    energy, steeper = (with_gamma(line.relative_ppm_per_k - by) for by in (0, line.expanded_uncertainty_ppm_per_k))
    assert found.energy == approx(energy, rel=0.001)
    assert (found.energy_uncertainty, found.heat_loss) == approx(
        (energy - steeper, 1 - energy / with_gamma(0)), rel=0.01
    )
    assert yearly_energy(device, weather, mounting="roof").heat_loss > 1.5 * found.heat_loss


def test_a_grids_yearly_energy_is_that_of_the_model_cell(weather):
    cell = make_cell("cdte")
    truth = by_hand(TMY3, lambda t, g: np.array([cell.key_points(*at)["p_mp"] for at in zip(t, g, strict=True)]))
    assert yearly_energy(grid_of(cell), weather).energy == approx(truth, rel=0.002)


def as_epw(weather, hours=8760, zone=-5):
    """The columns of the EnergyPlus weather format, where hour 1 ends at one o'clock."""
    lines = [f"LOCATION,Town,NC,USA,TMY3,723170,{weather.latitude},{weather.longitude},{zone},273", *["COMMENTS"] * 7]
    for n, at in enumerate(pd.date_range("1990-01-01", periods=hours, freq="h")):
        cells = [1990, at.month, at.day, at.hour + 1, 60, "?", weather.air_c[n], *[0] * 28]
        cells[13:16] = weather.global_horizontal[n], weather.direct_normal[n], weather.diffuse_horizontal[n]
        cells[21] = weather.wind_m_s[n]
        lines.append(",".join(map(str, cells)))
    return "\n".join(lines)


def test_the_same_year_as_epw_gives_the_same_energy_in_command_and_report(weather, tmp_path, cli):
    (epw := tmp_path / "http.epw").write_text(as_epw(weather))
    expected = yearly_energy(pvlab.analyze(CASES / "cdte_module.csv").devices[0], weather)
    (found,) = json.loads(cli("translate", CASES / "cdte_module.csv", "--weather", epw, "--json").out)["devices"]
    assert found["energy"] == approx(expected.energy, rel=0.001)
    assert cli("report", CASES / "matrix.csv", "--weather", epw, "--out", tmp_path / "a.html").status == 0
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Lost to heat", "Power between the measured", "pvefficiency_adr"))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda weather: as_epw(weather, hours=4000), "4,000 rows"),
        (lambda weather: as_epw(weather, zone=7), "at night"),
        (lambda weather: as_epw(weather).replace("?,1", "?,991"), "air temperature is missing"),
        (lambda weather: as_epw(weather)[:90], "damaged EPW|0 rows"),
        (lambda _: "V,I\n0,1\n", "neither EPW nor TMY3"),
    ],
)
def test_weather_that_would_give_a_wrong_year_is_refused(weather, tmp_path, spoil, cause):
    (tmp_path / "a.epw").write_text(spoil(weather))
    with pytest.raises(InputError, match=cause):
        read_weather(tmp_path / "a.epw")


def through_pvlib(name, blocks, t):
    """Key points at one sun, from a block as it stands in the JSON."""
    block, g = blocks[name], np.full(len(t), 1000.0)
    if name == "fit_desoto":
        name, block = "calcparams_desoto", sdm.fit_desoto(**block)[0]
    if name == "pvwatts_dc":
        return {"p_mp": pvsystem.pvwatts_dc(g, t, **block)}
    if name == "pvefficiency_adr":
        return {"p_mp": blocks["pvwatts_dc"]["pdc0"] * pvarray.pvefficiency_adr(g, t, **block)}
    return (
        pvsystem.sapm(g, t, block) if name == "sapm" else pvsystem.singlediode(*getattr(pvsystem, name)(g, t, **block))
    )


def check_every_block(results):
    """Returns the blocks' names. Each must give the measured coefficients, or the very figure that its note states."""
    (device,), (printed,) = results.devices, json.loads(json.dumps(results.to_json()))["devices"]
    blocks, lines = printed["pvlib"], device.main_fit.coefficients
    t = np.linspace(lines["p_mp"].temperatures_c.min(), lines["p_mp"].temperatures_c.max(), 5)
    names = {name for name, block in blocks.items() if block} - {"notes"}
    inspect.signature(sdm.fit_cec_sam).bind(**blocks["fit_cec_sam"])
    if find_spec("PySAM"):  # it has no wheel for some systems
        light, dark, series, shunt, a_ref, adjust = sdm.fit_cec_sam(**blocks["fit_cec_sam"])
        module = (blocks["fit_cec_sam"]["alpha_sc"], a_ref, light, dark, shunt, series, adjust)
        slope, value = np.polyfit(t - 25, pvsystem.singlediode(*pvsystem.calcparams_cec(1000, t, *module))["p_mp"], 1)
        assert -500 < 1e6 * slope / value - lines["p_mp"].relative_ppm_per_k < 10  # as its note says
    for name in names - {"fit_cec_sam"}:
        found, note = through_pvlib(name, blocks, t), next(one for one in blocks["notes"] if one.startswith(name))
        for key, label in (("p_mp", "Pmp"), ("v_oc", "Voc"), ("i_sc", "Isc")):
            if key in found:
                slope, value = np.polyfit(t - 25, found[key], 1)
                stated = re.search(rf"gives {label} (\S+) %/K", note)
                assert 1e6 * slope / value == approx(
                    1e4 * float(stated[1]) if stated else lines[key].relative_ppm_per_k, abs=11
                )
                assert value == approx(
                    lines[key].value_at_reference, rel=0.12 if name.endswith(("pvsyst", "adr")) else 0.01
                )
    assert abs(printed["pvlib_misfits"]["calcparams_desoto"]["ppm_per_k"]["p_mp"]) < 250
    return names


def test_a_thin_films_desoto_block_has_the_measured_pmp_coefficient():
    results = pvlab.analyze(CASES / "cdte_module.csv", technology="cdte", cells_in_series=116)
    assert len(check_every_block(results)) == 5
    t = np.arange(25.0, 66, 10)
    power = through_pvlib("calcparams_desoto", vars(results.devices[0].pvlib), t)["p_mp"]
    assert 1e6 * np.divide(*np.polyfit(t - 25, power, 1)) == approx(-1948, abs=10)


def test_a_grid_gives_all_seven_blocks():
    assert len(check_every_block(pvlab.analyze(CASES / "matrix.csv", cells_in_series=60))) == 7


def test_every_block_of_all_nineteen_real_modules_runs_in_pvlib(shared):
    modules = [module for source in real_modules(shared / "data").values() for module in source]
    assert [len(check_every_block(module)) for module in modules] == [7] * 19
