import re
import time
from pathlib import Path

import numpy as np
import pytest

from pvlab.errors import InputError
from pvlab.simulation import SimulationSettings, parse_overrides, simulated_bench, simulated_bench_file
from sim_instruments.settings import Settings
from tests.instruments.rig import rig, simulate


def measured(**settings):
    with rig(**settings) as r:
        r.light_up()
        r.bench.set_light(False)
        r.bench.plate.set_temperature(30)
        burst, curve = r.bench.record_opening(0.1), r.sweep()
        return np.r_[burst.voltage, curve.current, r.bench.plate.temperature(), r.bench.clock.now()].tolist()


def test_one_seed_gives_one_result_at_any_speed():
    first = measured(seed=3)
    assert measured(seed=3) == first == measured(seed=3, speed=40)
    assert measured(seed=4) != first


def test_speed_paces_the_clock_and_stop_is_heard_meanwhile():
    with rig(speed=2) as r:
        heard = []
        r.bench.clock.interrupt = lambda: heard.append(time.perf_counter())
        r.bench.clock.sleep(0.5)
        assert heard[-1] - heard[0] > 0.24 and len(heard) > 2


def test_at_speed_one_the_bench_file_is_plain_and_time_is_the_walls():
    with rig(speed=1) as r:
        assert r.sim.bench_file.clock is None and r.bench.simulated
        r.light_up()
        before_s, began_s = r.bench.clock.now(), time.perf_counter()
        r.sweep(delay_s=0.005)
        assert time.perf_counter() - began_s > 41 * 0.005
        assert r.sim.sweep_truth(before_s)["sweep_junction_c"] is None
        assert r.sim.sweep_truth(r.bench.clock.now())["sweep_junction_c"] == pytest.approx(23.9, abs=0.1)


def test_the_truth_of_a_sweep_holds_the_dark_and_the_lit_junction():
    with rig(contact_w_m2k=300, front_loss_w_m2k=0) as r:
        r.light_up()
        r.bench.clock.sleep(5)
        r.sweep()
        truth = r.sim.sweep_truth(r.bench.clock.now())
        assert truth["dark_junction_c"] == pytest.approx(23)
        assert truth["sweep_junction_c"] == pytest.approx(26, abs=0.15)


def test_true_coefficients_are_a_straight_line_through_exact_values():
    with simulate() as sim:
        cold, hot = (sim.true_key_points(t, 1000)["v_oc"] for t in (25, 65))
        assert sim.true_ppm_per_k([25, 65], 1000, 25)["v_oc"] == pytest.approx(1e6 * (hot / cold - 1) / 40)
        assert sim.true_ppm_per_k([25], 1000, 25)["v_oc"] is None


def test_the_bench_file_keeps_the_hidden_truths_hidden():
    overrides = {"contact_w_m2k": "333", "front_loss_w_m2k": "17", "sensor_offset_k": "0.77"}
    assert simulated_bench_file(SimulationSettings(overrides=overrides)) == simulated_bench_file(SimulationSettings())
    for overrides in ({"room_temperature_c": "30"}, {"lab": "typical"}):
        assert simulated_bench_file(SimulationSettings(overrides=overrides)) == simulated_bench_file(
            SimulationSettings()
        )


@pytest.mark.parametrize(
    ("pair", "words"),
    [
        ("contact=300", "The keys are lab, lab_seed, smu"),
        ("contact_w_m2=300", "Did you mean contact_w_m2k"),
        ("contact_w_m2k=-1", "from 1 to 1e.06"),
        ("lamp_noise=nan", "from 0 to 0.2"),
        ("smu=2400", "keithley2400"),
        ("start_live=perhaps", "true or false"),
        ("fault=fire@3s", "silence, late"),
        ("fault=cut@3", "KIND@120s"),
        ("fault=runaway@3s:plate", "take a role"),
        ("lamp_noise", "KEY=VALUE"),
    ],
)
def test_a_bad_override_says_what_is_allowed(pair, words):
    with pytest.raises(InputError, match=words):
        parse_overrides([pair])


def test_repeated_faults_add_up():
    assert parse_overrides(["fault=cut@3cmd", "fault=runaway@9.5s:lasting"]) == {
        "fault": "cut@3cmd,runaway@9.5s:lasting"
    }


@pytest.mark.parametrize(
    "settings",
    [SimulationSettings(cell="lead"), SimulationSettings(speed=0), SimulationSettings(overrides={"spectrum": "moon"})],
)
def test_bad_settings_start_nothing(settings):
    with pytest.raises(InputError), simulated_bench(settings):
        pass


def test_the_manual_describes_every_key():
    manual = (Path(__file__).parents[1] / "docs" / "reference" / "simulator.md").read_text(encoding="utf-8")
    assert set(Settings.model_fields) <= set(re.findall(r"`(\w+)`", manual))
