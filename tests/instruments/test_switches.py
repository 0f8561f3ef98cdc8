import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvlab.errors import BenchError, InputError
from pvlab.instruments import connect
from pvlab.instruments._accessories.keithley_switches import _card_identity, _card_names, _channel_list
from sim_instruments.twins import switches
from tests.instruments.rig import QUICK_S, simulate

SWITCHES = [
    {"switch": "keithley2700"},
    {"switch": "daq6510"},
    {"switch": "daq6510", "daq_lists_all_relays": True},
    {"switch": "relays", "relays_report": True},
    {"switch": "relays", "relays_report": False},
]


def with_options(sim, **options):
    switch = sim.bench_file.switch
    return sim.bench_file.model_copy(update={"switch": switch.model_copy(update={"options": switch.options | options})})


def opened(bench_file):
    return connect(bench_file, notice=lambda _: None)


@pytest.mark.parametrize("settings", SWITCHES, ids=str)
def test_a_channel_gives_its_own_cell_on_four_wires_and_only_ever_one(settings):
    with simulate(channels=3, lead_resistance_ohm=2, **settings) as sim, opened(sim.bench_file) as bench:
        bench.smu.configure(four_wire=True, voltage_limit_v=2, current_limit_a=0.5)
        bench.set_light(True)
        for channel in (3, 1, 2):
            bench.select(channel)
            bench.smu.open_circuit()
            bench.clock.sleep(2)
            truth = sim.true_key_points(sim.state().junction_c, 1000, channel)
            current = bench.smu.sweep([truth["v_mp"]], nplc=1, delay_s=0.01).current[0]
            assert (sim.state().channels, -current) == ({channel}, pytest.approx(truth["i_mp"], rel=0.005))
        bench.select(None)
        assert bench.stray_current_a(0.1) < 1e-4 and not sim.state().output_on
        with pytest.raises(BenchError, match="no channel 4"):
            bench.select(4)
        bench.make_safe()
        assert (sim.state().channels, sim.state().most_channels, sim.state().live_switchings) == (set(), 1, 0)


@pytest.mark.parametrize(
    ("switch", "twin", "said"),
    [("keithley2700", switches._Mainframe, "closed relays are none"), ("relays", switches.RelayBank, "does not close")],
)
def test_a_relay_that_does_not_close_is_an_error(monkeypatch, switch, twin, said):
    with simulate(switch=switch, channels=2, relays_report=True) as sim, opened(sim.bench_file) as bench:
        monkeypatch.setattr(twin, "closed", property(lambda _: set(), lambda *_: None), raising=False)
        with pytest.raises(BenchError, match=said):
            bench.select(2)
        assert bench.channel is None


@pytest.mark.parametrize(
    ("switch", "options", "said"),
    [
        ("keithley2700", {"slot": 2}, "no card in slot 2"),
        ("daq6510", {"slot": 2}, "no card in slot 2"),
        ("keithley2700", {"channels": 11}, "room for 10 cells"),
        ("relays", {"connect_commands": ["a", "a"]}, "must differ"),
        ("relays", {"state_command": "cell?", "none_reply": "x", "channel_replies": []}, "channel_replies for every"),
        (
            "relays",
            {"state_command": "cell?", "none_reply": "x", "channel_replies": ["y", "z"]},
            "neither none_reply",
        ),
    ],
)
def test_options_that_do_not_fit_the_switch_are_refused(switch, options, said):
    with (
        simulate(switch=switch, channels=2, timeout_s=QUICK_S) as sim,
        pytest.raises((BenchError, InputError), match=said),
        opened(with_options(sim, **options)) as bench,
    ):
        bench.select(1)


@pytest.mark.parametrize(
    ("switch", "question", "answer", "said"),
    [("keithley2700", "*OPT?", "7702,NONE", "does not know"), ("daq6510", "*LANG?", "TSP", "Choose SCPI")],
)
def test_an_unknown_card_or_language_is_refused(monkeypatch, switch, question, answer, said):
    on = switches._Mainframe.on
    monkeypatch.setattr(
        switches._Mainframe,
        "on",
        lambda twin, header, reply: on(twin, header, reply if header != question else lambda _: answer),
    )
    with simulate(switch=switch, channels=2) as sim, pytest.raises(InputError, match=said), opened(sim.bench_file):
        pass


@given(st.sets(st.integers(101, 525), max_size=8))
def test_a_list_of_relays_reads_back_and_a_cut_one_does_not(relays):
    reply = f"(@{','.join(map(str, relays))})"
    assert _channel_list(reply) == relays and _channel_list("(@101:103,111)") == {101, 102, 103, 111}
    with pytest.raises(ValueError, match="not a list"):
        _channel_list(reply[:-1])


@pytest.mark.parametrize(("parse", "reply"), [(_card_names, "77"), (_card_identity, "77\xff0,Mux")])
def test_a_damaged_card_name_is_not_believed(parse, reply):
    with pytest.raises(ValueError, match="not a"):
        parse(reply)
