"""One cell on the plate: what a run knows of it, and what it still lacks."""

from pvlab._model import Transient, records
from pvlab.config import Recipe
from pvlab.procedures._steps.second_thermometer import SecondThermometer
from pvlab.procedures._steps.sweeps import Sweeper
from pvlab.procedures._watch.sample_model import SampleModel
from pvlab.procedures._watch.watched_bench import VocScale, WatchedBench


class Cell:
    def __init__(self, watched: WatchedBench, recipe: Recipe, channel: int | None = None) -> None:
        self._watched, self.recipe, self.channel = watched, recipe, channel
        self.model = SampleModel(recipe.sample.technology, recipe.sample.cells_in_series)
        self.sweeper, self.thermometer = Sweeper(watched, recipe), SecondThermometer(watched)
        self.missing: dict[int, list[str]] = {}  # the parts of each step
        self.swept: list[records.SweepRecord] = []
        self.swept_at_c = 0.0  # the junction in its last sweep, by the model
        self.last_v = 0.0  # its Voc, when it was last read under light
        self.scale: VocScale | None = None  # from its transient at the present step
        self.repeated_step: int | None = None  # because its contact changed
        self.first_flash: tuple[float, Transient] | None = None  # for the heating test, with the plate's temperature

    @property
    def named(self) -> str:
        """To end a phrase with. Empty if it is the only one."""
        return "" if self.channel is None else f", channel {self.channel}"

    def directions(self, step_number: int) -> list[str]:
        """That are still to be swept under light."""
        return [part for part in self.missing.get(step_number, ()) if part in ("forward", "reverse")]

    def attend(self) -> None:
        """From now on the bench's readings are of this cell."""
        watched = self._watched
        if watched.model is not self.model:
            watched.model, watched.channel = self.model, self.channel
            watched.voc_scale = self.scale if watched.is_lit else None

    def connect(self) -> None:
        """It ends at open circuit."""
        watched, bench = self._watched, self._watched.bench
        self.attend()
        if self.channel is not None and bench.channel != self.channel:
            bench.select(self.channel)
            if not self.sweeper.is_configured:
                self.sweeper.configure_smu()
            watched.open_circuit()
