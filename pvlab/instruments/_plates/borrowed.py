"""A controller's own settings that pvlab changes for a while, and puts back.

Each change is also noted on disk. After a kill, the next connection then knows the lab's value from pvlab's.
"""

import hashlib
import json
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pvlab._system.drafts import replace_text

Values = tuple[float, ...]
_SAME = 1e-3  # a 32-bit number keeps a temperature more finely than this


@dataclass(frozen=True)
class _Loan:
    original: Values
    put_back: Callable[[Values], None]


class Borrowed:
    def __init__(self, folder: Path | None, controller: str) -> None:
        """`controller` tells this one from all others. Without `folder`, nothing is noted on disk."""
        self._path = folder and folder / f"{hashlib.sha256(controller.encode()).hexdigest()[:24]}.json"
        self._loans: dict[str, _Loan] = {}
        self._notes: dict[str, tuple[Values, Values]] = {}  # the lab's values, and pvlab's
        if self._path:
            with suppress(OSError, ValueError, TypeError, AttributeError):  # then what is found counts as the lab's
                self._notes = {
                    name: (tuple(map(float, original)), tuple(map(float, written)))
                    for name, (original, written) in json.loads(self._path.read_bytes()).items()
                }

    def __bool__(self) -> bool:
        return bool(self._loans)

    def take(self, name: str, found: Values, put_back: Callable[[Values], None]) -> Values:
        """Call this before changing a setting that now reads `found`. Returns the lab's own values."""
        if name not in self._loans:
            original, written = self._notes.get(name, (found, found))
            self._loans[name] = _Loan(original if are_same(written, found) else found, put_back)
        return self._loans[name].original

    def note(self, name: str, written: Values) -> None:
        """The setting now reads `written`."""
        self._notes[name] = (self._loans[name].original, written)
        self._save()

    def forget(self, name: str) -> None:
        """Somebody else has changed the setting, so there is nothing to put back."""
        self._loans.pop(name, None)
        self._notes.pop(name, None)
        self._save()

    def give_back(self) -> None:
        """Put every setting back, the latest first."""
        for name, loan in reversed(list(self._loans.items())):
            loan.put_back(loan.original)
            self.forget(name)

    def _save(self) -> None:
        if self._path:
            with suppress(OSError):  # without a note a narrowed limit stays, which is safe
                if self._notes:
                    replace_text(self._path, json.dumps(self._notes))
                else:
                    self._path.unlink()


def are_same(first: Values, second: Values) -> bool:
    return len(first) == len(second) and all(
        math.isclose(one, other, abs_tol=_SAME) for one, other in zip(first, second, strict=True)
    )
