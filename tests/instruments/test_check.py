import pytest

from pvlab.instruments import check_bench
from tests.instruments.rig import PLATES, QUICK_S, SMUS, simulate


def faults(**settings):
    with simulate(**settings) as sim:
        findings = check_bench(sim.bench_file)
        assert not sim.state().live - sim.state().unreachable
    return {finding.subject: finding.message for finding in findings if finding.verdict == "fault"}


@pytest.mark.parametrize(
    ("smu", "plate", "shutter"), list(zip(SMUS, PLATES, ("sc10", "uniblitz", "smu-line", "none"), strict=False))
)
def test_a_sound_bench_has_no_fault(smu, plate, shutter):
    assert faults(smu=smu, plate=plate, shutter=shutter, monitor="34401a") == {}


@pytest.mark.parametrize("cell", ["tpv", "tandem", "asi"])
def test_other_cells_pass(cell):
    assert faults(cell=cell) == {}


def test_a_light_that_is_always_on_is_no_fault():
    assert faults(shutter="none", lamp="manual") == {}


@pytest.mark.parametrize(
    ("settings", "subject", "remedy"),
    [
        ({"fault": "failed_lamp@0s:lasting"}, "light", "lamp is on"),
        ({"fault": "stuck_shutter@0s:lasting"}, "light", "stuck"),
        ({"fault": "stuck_shutter@0s:lasting", "shutter": "uniblitz"}, "light", "shutter opens"),
        ({"fault": "stuck_shutter@0s:lasting", "shutter": "uniblitz", "start_live": 1}, "darkness", "closes fully"),
        ({"fault": "lifted_probe@0s:lasting"}, "contact", "Lower the probes"),
        ({"lead_resistance_ohm": 12}, "contact", "add 12 Ω"),
        ({"lamp_warm_up_s": 900}, "lamp state", "still warming up"),
        ({"fault": "hot_lamp@0s:lasting"}, "lamp state", "too hot"),
        ({"sensor_noise_k": 0.5}, "plate sensor", "sensor|leads"),
    ],
)
def test_each_fault_comes_with_its_remedy(settings, subject, remedy):
    found = faults(**settings)
    assert list(found) == [subject]
    assert any(words in found[subject] for words in remedy.split("|"))


def test_several_faults_are_reported_together():
    found = faults(fault="open_sensor@0s:lasting,lost_vacuum@0s:lasting", reversed_leads=True, shutter_leak=0.02)
    assert set(found) == {"plate sensor", "vacuum switch", "darkness", "polarity"}


def test_the_cell_is_tried_even_if_the_plate_is_silent():
    assert set(faults(fault="silence@0s:plate:lasting", reversed_leads=True, timeout_s=QUICK_S)) == {
        "plate",
        "polarity",
    }
