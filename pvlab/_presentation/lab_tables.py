"""Many runs as tables and sentences: the list of runs, a batch's spread, and the checks of the bench."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from pvlab._lab.checks import CHARTED, Charted, Check, Fitness
from pvlab._lab.entries import DAMAGED, RunEntry
from pvlab._model import LABELS, counted, listed
from pvlab._model.names import INSTRUMENT_NAMES, STATUS_NAMES, TECHNOLOGY_NAMES, warning_title
from pvlab._presentation.numbers import percent_text
from pvlab._presentation.tables import TextTable
from pvlab.analysis._spread import Alike, Member

SPREAD_NOTE = (
    "In %/K. Spread is the standard deviation. The mean's 95 % interval also holds the errors that the runs share. "
    "An outlier stays in the mean, and takes four runs to see."
)


def run_grid(runs: Sequence[RunEntry], folder: Path) -> TextTable:
    root = len(str(folder.resolve()).rstrip("/\\")) + 1
    rows = [
        (
            f"{time:%Y-%m-%d %H:%M}" if (time := run.local_time) else "",
            run.sample + (f" ({counted(len(run.cells), 'cell')})" if len(run.cells) > 1 else ""),
            run.operator,
            run.bench + " (simulated)" * (run.simulated and "simulated" not in run.bench),
            STATUS_NAMES.get(run.status, run.status),
            *(_coefficient(run, name) for name in ("v_oc", "p_mp")),
            (run.problem or "") if run.status == DAMAGED else "; ".join(map(warning_title, run.warnings)),
            str(run.file)[root:],
        )
        for run in runs
    ]
    headings = ("Started", "Sample", "Operator", "Bench", "Status", "Voc, %/K", "Pmp, %/K", "Warnings", "File")
    unfinished = frozenset(n for n, run in enumerate(runs) if run.status != "finished")
    return TextTable(headings, rows, (0, 1, 2, 3, 4, 7, 8), dimmed=unfinished)


def _coefficient(run: RunEntry, name: str) -> str:
    found = run.cells[0].coefficients.get(name) if len(run.cells) == 1 else None
    return percent_text(*found) if found else ""


def members_of(runs: Iterable[RunEntry]) -> list[Member]:
    return [
        Member(
            f"{cell.name} ({run.local_time:%Y-%m-%d %H:%M})",
            *(cell.coefficients, cell.irradiance_w_m2, cell.reference_temperature_c, cell.technology, run.simulated),
            is_whole=run.status == "finished" and "cell_dropped" not in cell.warnings,
            identity=(run.run_id or "", cell.channel),
        )
        for run in runs
        for cell in run.cells
    ]


def spread_title(alike: Alike) -> str:
    first = alike.members[0]
    about = (
        TECHNOLOGY_NAMES.get(first.technology or ""),
        first.irradiance_w_m2 and f"{first.irradiance_w_m2:g} W/m²",
        first.reference_temperature_c != 25 and f"relative to {first.reference_temperature_c:g} °C",
        first.is_simulated and "SIMULATED",
    )
    words = "; ".join(part for part in about if isinstance(part, str))
    return f"Mean of {len(alike.members)}" + (f": {words}" if words else "")


def spread_grid(alike: Alike) -> TextTable:
    rows = [
        [
            *(LABELS[one.quantity], str(one.count), percent_text(one.mean, one.interval), f"{one.deviation / 1e4:.5f}"),
            *(percent_text(value) for value in (one.lowest, one.highest)),
            "" if one.mean_of_others is None else percent_text(one.mean_of_others),
            listed(one.outliers, 4) or "none",
        ]
        for one in alike.spreads
    ]
    headings = ["Coefficient", "Runs", "Mean", "Spread", "Lowest", "Highest", "Mean of the others", "Outliers"]
    return TextTable(headings, rows, (0, 7)).without_empty_columns()


def not_averaged(members: Sequence[Member]) -> str:
    """Why these are in no mean. Empty if there are none."""
    reasons: dict[str, list[str]] = {}
    for one in members:
        why = "no other is of the same technology, light and kind of bench"
        why = "not finished" if not one.is_whole else why if one.coefficients else "no coefficients"
        reasons.setdefault(why, []).append(one.name)
    return " ".join(f"Not in a mean ({why}): {listed(names)}." for why, names in reasons.items())


def _off_centre(one: Charted) -> str:
    return f"{100 * (one.value / one.centre - 1):+.2f}" if one.centre else "first"


def verdict_of(check: Check) -> str:
    if check.has_passed:
        return "is the first, and sets the centre of the chart" if check.is_first else "passed"
    outside = [
        f"{CHARTED[name]} is {_off_centre(one)} % off centre (limit {100 * abs(one.half_width / one.centre):.2f} %)"
        for name, one in check.values.items()
        if not one.is_inside and one.centre and one.half_width
    ]
    return f"FAILED: {listed(outside) or 'it gave no usable curve'}"


def check_grid(checks: Sequence[Check]) -> TextTable:
    """The newest first."""
    rows = [
        [
            *(f"{check.time:%Y-%m-%d %H:%M}", check.operator),
            *(_off_centre(check.values[name]) if name in check.values else "" for name in CHARTED),
            "first" if check.is_first else verdict_of(check),
        ]
        for check in reversed(checks)
    ]
    headings = ["Checked", "Operator", *(f"{label}, %" for label in CHARTED.values()), "Verdict"]
    return TextTable(headings, rows, (0, 1, len(headings) - 1)).without_empty_columns()


def instrument_name(role: str) -> str:
    return INSTRUMENT_NAMES.get(role, role.capitalize())


def faults_of(fitness: Fitness) -> list[str]:
    """What makes a result doubtful: a failed check, or a calibration that has run out."""
    faults = [
        f"The calibration of the {instrument_name(one.instrument).lower()} is overdue: it was due on {one.due_on}."
        for one in fitness.overdue
    ]
    if fitness.last and not fitness.last.has_passed:
        faults.insert(0, f"The last check of the bench, on {fitness.last.time:%Y-%m-%d}, {verdict_of(fitness.last)}.")
    if fitness.next and not fitness.next.has_passed:
        faults.append(f"The next check of the bench, on {fitness.next.time:%Y-%m-%d}, {verdict_of(fitness.next)}.")
    return faults


def check_state(fitness: Fitness) -> str:
    """Empty without a check standard."""
    if fitness.standard is None:
        return ""
    if (last := fitness.last) is None:
        return f"“{fitness.standard.sample}” has not been measured yet."
    verdict = verdict_of(last) if last.has_passed else "FAILED"
    overdue = " A new one is due." if fitness.is_check_overdue else ""
    return f"The check with “{fitness.standard.sample}” on {last.time:%Y-%m-%d %H:%M} {verdict}.{overdue}"
