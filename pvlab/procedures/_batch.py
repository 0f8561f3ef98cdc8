"""The cells of a run, and which of them can no longer be measured."""

import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress

from pvlab._advice import Advice
from pvlab._model import records
from pvlab.analysis._thermal.transient import LEAST_LIT_V
from pvlab.config import Recipe
from pvlab.errors import BenchError, Cause
from pvlab.procedures._events import Notice
from pvlab.procedures._plan.order import steps_by_cell
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.recovery import despite_mishaps
from pvlab.procedures._watch.watched_bench import WatchedBench

# A cell is loose if one sun heats it this many times more than its like, and by more than any usual contact gives.
_LOOSE_FACTOR, _LOOSE_K_PER_SUN = 2.0, 5.0
_WITNESS_WAIT_S, _WITNESS_V = 1.0, 10 * LEAST_LIT_V  # for any shutter to open; and more than stray light gives


def _kind(cell: Cell) -> tuple[str | None, int]:
    """Glass and a module's layers make a sample heat more, so only its like can tell."""
    return cell.recipe.sample.technology, cell.recipe.sample.cells_in_series


class Batch:
    def __init__(self, watched: WatchedBench, recipe: Recipe, earlier: Sequence[records.Record]) -> None:
        self._watched = watched
        self.cells: list[Cell] = []
        for channel, steps in steps_by_cell(recipe, watched.bench.file, earlier).items():
            cell, own = Cell(watched, recipe.cells[channel], channel), records.of_channel(earlier, channel)
            cell.missing = {step.number: list(step.parts) for step in steps}
            cell.swept, tests = records.of_kind(own, records.SweepRecord), records.of_kind(own, records.HeatingTest)
            cell.model.voc_drifts = any(one.voc_drifts for one in tests[-1:]) or any(s.voc_drifts for s in cell.swept)
            self.cells.append(cell)
        watched.batch = [cell.model for cell in self.cells]
        self.cells[0].attend()

    @property
    def connected(self) -> Cell:
        return next(cell for cell in self.cells if cell.model is self._watched.model)

    def lacking(self, step_number: int, *parts: str) -> list[Cell]:
        """The cells that lack any of these parts of a step, or any part at all."""
        missing = {cell: cell.missing.get(step_number, []) for cell in self.cells}
        return [cell for cell, own in missing.items() if (set(own) & set(parts) if parts else own)]

    def despite_dead_cells(self, work: Callable[[], None], *, is_known: bool) -> None:
        """Do `work`, and again without a cell that fails while another does not. A known one gets a second chance."""
        suspects = []
        while True:
            try:
                return work()
            except BenchError as error:
                cell = self.connected
                if error.cause is not Cause.SAMPLE or not any(map(self._gives_voc, self._others(cell))):
                    raise
                if cell in suspects or not is_known:
                    self._drop(cell, error.args[0])
                suspects.append(cell)

    def drop_loose(self) -> None:
        """A cell that has left the plate would make all the others wait for it."""
        heating_k = {cell: cell.model.offset_k_per_sun for cell in self.cells if not cell.model.voc_drifts}
        for cell, own_k in heating_k.items():
            like_k = [k for other, k in heating_k.items() if other is not cell and _kind(other) == _kind(cell)]
            if like_k and own_k > max(_LOOSE_K_PER_SUN, _LOOSE_FACTOR * (usual_k := statistics.median_low(like_k))):
                seen = f"It is loose: one sun heats it by {own_k:.1f} K, and the others by about {usual_k:.1f} K."
                self._drop(cell, f"{seen} Check that it lies flat, and covers its vacuum holes.")

    def _others(self, cell: Cell) -> list[Cell]:
        return [other for other in self.cells if other is not cell]

    def _gives_voc(self, cell: Cell) -> bool:
        """Then lamp, shutter, SMU and switch all work. It ends in the dark."""
        watched = self._watched

        def look() -> float:
            cell.connect()
            watched.set_light(True)
            watched.sleep(_WITNESS_WAIT_S)
            return watched.read_voc()

        try:
            return despite_mishaps(watched, look) > _WITNESS_V
        except BenchError as error:
            if error.cause is not Cause.SAMPLE:
                raise
            return False
        finally:
            with suppress(BenchError):  # the work that follows darkens it too, and knows what to do if it cannot
                watched.set_light(False)

    def _drop(self, cell: Cell, reason: str) -> None:
        watched = self._watched
        assert cell.channel is not None
        watched.save(records.Dropped(cell.channel, watched.now(), str(reason)))
        was_connected = cell is self.connected
        self.cells.remove(cell)
        watched.batch = [other.model for other in self.cells]
        watched.emit(
            Notice(Advice(f"{cell.recipe.sample.name}{cell.named}, is dropped. ", reason, " The others go on."))
        )
        if was_connected:
            despite_mishaps(watched, self.cells[0].connect)
