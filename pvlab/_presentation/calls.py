"""What a technician who is away from the bench is told."""

from dataclasses import dataclass

from pvlab._model import counted, printable
from pvlab._model.names import STATUS_NAMES, warning_title
from pvlab._presentation.remedies import for_window
from pvlab.analysis import Results

CHECK_BY_HAND = "CHECK THE BENCH BY HAND"


@dataclass(frozen=True)
class Call:
    title: str
    text: str


def for_a_hand(sample: str, message: str) -> Call:
    return Call(printable(f"pvlab needs a hand: {sample}".removesuffix(": ")), printable(for_window(message)))


def at_the_end(sample: str, results: Results) -> Call:
    details, title = results.failure_details, f"pvlab: {sample} {STATUS_NAMES[results.status]}"
    if details and details.unconfirmed:
        title = f"{CHECK_BY_HAND}. {title}"
    parts = ["SIMULATED." * results.simulated, results.failure or "The bench is switched off.", warnings_text(results)]
    return Call(printable(title), printable(" ".join(filter(None, parts))))


def warnings_text(results: Results) -> str:
    titles = [warning_title(warning.code) for device in results.devices for warning in device.warnings]
    return f"{counted(len(titles), 'warning')}: {'; '.join(dict.fromkeys(titles))}." if titles else "No warnings."
