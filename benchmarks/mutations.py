"""Switch off each guard in turn, and see that a test fails.

A copy of the project gets a switch at every guard: each `raise` in the files below, and the expressions listed
for them. One run of the tests finds which reach each switch. Then each switch is thrown, and those tests are run.
"""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from benchmarks.line import Line

ROOT = Path(__file__).resolve().parents[1]
TESTS = (
    "tests/analysis/test_budget.py",
    "tests/storage/runs/test_journal.py",
    "tests/running/test_plate_watch.py",
    "tests/running/test_mishaps.py",
    "tests/running/test_safe_ending.py",
    "tests/running/test_guardian.py",
    "tests/running/test_calibration.py",
    "tests/analysis/test_calibration.py",
    "tests/instruments/test_switches.py",
    "tests/running/test_less_waiting.py",
    "tests/running/test_several_cells.py",
    "tests/running/test_tracking.py",
)
_HUNG_AFTER_S = 60.0  # a test that never ends has failed too
_NOTHING = "None"


@dataclass(frozen=True)
class Guards:
    """Those of one file. An expression is named by how it begins, and comes with what stands in for it."""

    path: str
    expressions: dict[str, str] = field(default_factory=dict)
    raises: bool = True


def _dropped(*calls: str) -> dict[str, str]:
    return dict.fromkeys(calls, _NOTHING)


GUARDS = {
    "the run's watch": (
        Guards("pvlab/procedures/_watch/plate_watch.py", _dropped("self._follow_progress(")),
        Guards("pvlab/procedures/_steps/second_thermometer.py"),
        Guards("pvlab/procedures/_watch/freeze_watch.py"),
        Guards(
            "pvlab/procedures/_watch/watched_bench.py",
            _dropped(
                *("self.plate_watch.judge(", "self.bench.plate.check_alarms(", "bench.plate.check_alarms("),
                *("self.check_vacuum(", "self.check_lamp(", "self.confirm_settings(", "self.second_opinion("),
                *("self.freeze_watch.require_awake(", "bench.vacuum.engage("),
            )
            | {"_without_outlier(volts": "volts"},
        ),
        Guards("pvlab/procedures/_steps/recovery.py", _dropped("watched.watch_plate(", "watched.set_light(")),
        Guards("pvlab/procedures/_steps/settling.py"),
        Guards("pvlab/procedures/_steps/matching.py", _dropped("require_sensor_to_follow(")),
        Guards("pvlab/procedures/_steps/light.py"),
        Guards(
            "pvlab/instruments/_bench/connected.py",
            _dropped(
                "self.confirm_settings(",
                "driver.confirm_settings(",
                "self.smu.stand_by(",
                "self.switch.disconnect_all(",
            ),
        ),
        Guards(
            "pvlab/instruments/_smus/base.py",
            _dropped("self.confirm_settings(") | {"are_same(": "True", "has_outlier(": "False"},
            raises=False,
        ),
    ),
    "the safe ending": (
        Guards(
            "pvlab/instruments/_bench/safe_ending.py",
            _dropped("make_safe(role", "smu.make_safe(", "self._ask_the_cell(")
            | {"driver.once(hurried": "nullcontext()", "pauses(": "()"},
        ),
        Guards("pvlab/instruments/_bench/connecting.py", {"bench.switch_off(": "[]"}, raises=False),
        Guards(
            "pvlab/instruments/_base/driver.py",
            _dropped("make_safe(self", "instrument.make_safe(", "instrument.switch("),
            raises=False,
        ),
        Guards("pvlab/instruments/_transport/locks.py", _dropped("await_guardian("), raises=False),
        Guards("pvlab/running/_manual.py", {"connected.switch_off(": "[]", "guarded(": "nullcontext()"}, raises=False),
        Guards(
            "pvlab/procedures/_keeping/keeper.py",
            {"bench.switch_off(": "[]", "guarded(": "nullcontext()"},
            False,
        ),
        Guards(
            "pvlab/_guardian/rescue.py",
            _dropped("_record(") | {"_with_the_cell(": "[]", "restore_vacuum(": "[]"},
            raises=False,
        ),
        Guards("pvlab/_guardian/process.py", _dropped("_rescue(orders"), raises=False),
    ),
    "cells, push and tracking": (
        Guards(
            "pvlab/procedures/_batch.py",
            {"any(map(self._gives_voc": "True", "self._drop(cell, f": _NOTHING},
            raises=False,
        ),
        Guards("pvlab/procedures/_by_voc.py", _dropped("await_dark_temperature("), raises=False),
        Guards("pvlab/procedures/_series.py", _dropped("require_still_alone("), raises=False),
        Guards("pvlab/procedures/_steps/heating_test.py", _dropped("require_alone("), raises=False),
        Guards("pvlab/procedures/_steps/tracking.py", _dropped("require_still_alone(", "self._check_bench(")),
        Guards("pvlab/procedures/_watch/push.py", {"self.delay_s > _QUICK_S": "False", "abs(way_k) >": "False"}),
        Guards("pvlab/instruments/_accessories/keithley_switches.py"),
        Guards("pvlab/instruments/_accessories/serial_switch.py"),
    ),
    "the calibration": (
        Guards("pvlab/procedures/_calibrating/valve.py", {"restore_vacuum(": "[]", "urge(": _NOTHING}),
        Guards(
            "pvlab/procedures/_calibrating/readings.py",
            _dropped("self.valve.ask_consent(", "self.valve.require_released(", "self._require_looser("),
            raises=False,
        ),
        Guards("pvlab/analysis/_calibration/bench_values.py"),
        Guards(
            "pvlab/running/_calibrate.py",
            {"bench.switch_off(": "[]", "guarded(": "nullcontext()", "calibrator.valve.restore(": "[]"},
            raises=False,
        ),
    ),
    "the journal": (
        Guards(
            "pvlab/storage/runs/_journal.py",
            _dropped("os.fsync(", "file.flush(", "file.write(") | {"line[:9] !=": "False"},
            raises=False,
        ),
        Guards("pvlab/storage/runs/_recorder.py", _dropped("journal.append(", "sync_folder("), raises=False),
    ),
    "the budget": (
        Guards(
            "pvlab/analysis/_fitting/terms.py",
            dict.fromkeys(
                ("line.shifted(", "line.spread_by(", "line.from_values", "line.from_temperatures"), "np.zeros((2, 2))"
            ),
        ),
        Guards("pvlab/analysis/_fitting/coefficients.py", {"line.shifted(": "np.zeros((2, 2))"}, raises=False),
        Guards("pvlab/analysis/_thermal/junction.py", {"np.hypot(": "0.0", "np.linalg.norm(": "0.0"}),
    ),
}
_SWITCH = """
import os
_THROWN, _LOG, _told = os.environ.get("MUTANT"), os.environ.get("MUTANT_LOG"), set()
def is_thrown(name):
    reach = (name, os.environ.get("PYTEST_CURRENT_TEST", "").rpartition(" (")[0])
    if _LOG and reach not in _told:
        _told.add(reach)
        with open(_LOG, "a", encoding="utf-8") as log:
            print(*reach, sep="\\t", file=log)
    return name == _THROWN
"""


class _AddSwitches(ast.NodeTransformer):
    def __init__(self, guards: Guards) -> None:
        self._guards = guards
        self.mutants: dict[str, str] = {}  # by place, the code that is switched off

    def visit(self, node: ast.AST) -> ast.AST:
        original = self.generic_visit(node)
        if isinstance(node, ast.Raise) and node.exc and self._guards.raises:
            return ast.If(self._switch(node), [ast.Pass()], [node])
        if isinstance(node, ast.Call | ast.Compare | ast.Attribute):
            for beginning, stand_in in self._guards.expressions.items():
                if ast.unparse(node).startswith(beginning):
                    return ast.IfExp(self._switch(node), ast.parse(stand_in, mode="eval").body, node)
        return original

    def _switch(self, node: ast.stmt | ast.expr) -> ast.expr:
        name = f"{self._guards.path}:{node.lineno}:{node.col_offset}"
        self.mutants[name] = ast.unparse(node)[:70]
        return ast.parse(f"__import__('mutant_switch').is_thrown({name!r})", mode="eval").body


def with_switches(guards: Guards) -> tuple[str, dict[str, str]]:
    """The file's source with its switches, and what each switches off."""
    adder = _AddSwitches(guards)
    tree = adder.visit(ast.parse((ROOT / guards.path).read_text(encoding="utf-8")))
    for beginning in guards.expressions:
        if not any(code.startswith(beginning) for code in adder.mutants.values()):
            raise LookupError(f"{guards.path} no longer holds {beginning}")
    return ast.unparse(ast.fix_missing_locations(tree)), adder.mutants


def _tests_pass(copy: Path, arguments: list[str], timeout_s: float | None, **environment: str) -> bool:
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *arguments]
    environment = os.environ | {"PYTHONPATH": str(copy)} | environment
    try:
        done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=timeout_s, check=False)
    except subprocess.TimeoutExpired:
        return False
    if done.returncode > 1 or (done.returncode and timeout_s is None):  # 1 is a failed test
        raise RuntimeError(f"The tests do not run: {done.stdout.decode()[-3000:]}")
    return done.returncode == 0


def _survives(copy: Path, reaching: dict[str, list[str]], name: str) -> bool:
    tests = reaching[name]
    return not tests or _tests_pass(copy, tests, _HUNG_AFTER_S + 3 * len(tests), MUTANT=name)


def measure(quick: bool) -> list[Line]:
    workers = min(os.cpu_count() or 1, 8)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(workers) as pool:
        copy, log = Path(folder), Path(folder) / "reached.txt"
        for part in ("pvlab", "sim_instruments", "benchmarks", "tests"):
            shutil.copytree(ROOT / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        (copy / "mutant_switch.py").write_text(_SWITCH, encoding="utf-8")
        mutants: dict[str, dict[str, str]] = defaultdict(dict)
        for area in list(GUARDS)[-2:] if quick else GUARDS:
            for guards in GUARDS[area]:
                source, found = with_switches(guards)
                (copy / guards.path).write_text(source, encoding="utf-8")
                mutants[area] |= found
        _tests_pass(copy, ["-n", str(2 * workers), *(TESTS[:2] if quick else TESTS)], None, MUTANT_LOG=str(log))
        reaching = _tests_by_switch(log)
        lines = []
        for area, found in mutants.items():
            verdicts = pool.map(partial(_survives, copy, reaching), found)
            survivors = [name for name, survives in zip(found, verdicts, strict=True) if survives]
            for name in survivors:
                print(f"survives: {name} {found[name]}", flush=True)
            count = len(survivors)
            lines.append(Line(f"Mutants that survive in {area}", str(count), f"{len(found)} made", count, at_most=0))
    return lines


def _tests_by_switch(log: Path) -> dict[str, list[str]]:
    """Those that reach few switches come first, for they are quick and to the point."""
    reaches = {tuple(line.split("\t")) for line in log.read_text(encoding="utf-8").splitlines()}
    breadth: dict[str, int] = defaultdict(int)
    for _, test in reaches:
        breadth[test] += 1
    reaching: dict[str, list[str]] = defaultdict(list)
    for name, test in sorted(reaches, key=lambda reach: (breadth[reach[1]], reach[1])):
        reaching[name].append(test)
    return reaching
