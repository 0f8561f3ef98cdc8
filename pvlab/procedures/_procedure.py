"""What PyMeasure sees of a run: Parameters in; rows, progress and a status out."""

import logging
import math
from contextlib import nullcontext
from pathlib import Path
from typing import Any, ClassVar

from pymeasure.experiment import FloatParameter, IntegerParameter, Metadata, Parameter, Procedure

from pvlab.analysis import Results
from pvlab.analysis.evaluate import evaluate_curve
from pvlab.config import Recipe, load_bench, load_recipe
from pvlab.config._number_lists import numbers_in
from pvlab.config._toml_files import with_changes
from pvlab.config.recipe import Method
from pvlab.errors import BenchError, InputError
from pvlab.procedures._control import RunControl
from pvlab.procedures._events import Event, Listener, Notice, Progress, SweepSaved
from pvlab.procedures._keeping.keeper import RunKeeper
from pvlab.procedures._keeping.request import Job, RunRequest, default_run_path, new_job
from pvlab.procedures._watch.watched_bench import WatchedBench
from pvlab.simulation import SimulationSettings

log = logging.getLogger(__name__)

# Each column's attribute of the sweep's `CurveResult`.
_MEASURED = {
    "Junction temperature (degC)": "temperature_c",
    "Voc (V)": "v_oc",
    "Isc (A)": "i_sc",
    "Pmp (W)": "p_mp",
    "Vmp (V)": "v_mp",
    "Imp (A)": "i_mp",
    "FF": "ff",
    "Irradiance (W/m/m)": "irradiance_w_m2",  # PyMeasure reads no exponent in a unit
}


class RunProcedure(Procedure):
    """One run, from connecting the bench to its safe end. It writes the HDF5 run file, and emits a row a sweep.

    Parameters
    ----------
    bench_file : str
        Empty: the simulated bench.
    recipe_file : str
        Empty: the default recipe. The class decides the method, whatever the recipe says.
    run_file : str
        The new HDF5 file. Empty: date and sample, in the working folder. It never replaces a file.
    temperatures, irradiances : str
        Such as "15,25,35" [°C] and "200,1000" [W/m²]. Empty: the recipe's.
    sample : str
        The sample's name. Empty: the recipe's.
    area_cm2, current_limit_a, voltage_limit_v : float
        [cm²], [A] and [V]. 0: the recipe's.
    seed, speed : int, float
        For the simulated bench: its noise, and bench seconds to a wall second. 0: as fast as it can go.

    Attributes
    ----------
    results : Results or None
        The coefficients, once the run has ended.
    listener : callable or None
        Hears every event. Without one, nobody can answer a question, so the run is unattended.
    control : RunControl
        Pauses, skips, stops, and answers questions.
    """

    DATA_COLUMNS: ClassVar[list[str]] = [*_MEASURED, "Set point (degC)", "Sweep", "Flags", "Simulated", "Cell"]

    bench_file = Parameter("Bench file", default="")
    recipe_file = Parameter("Recipe file", default="")
    run_file = Parameter("Run file", default="")
    temperatures = Parameter("Temperatures", default="")
    irradiances = Parameter("Irradiances", default="")
    sample = Parameter("Sample", default="")
    area_cm2 = FloatParameter("Area", units="cm^2", minimum=0, default=0)
    current_limit_a = FloatParameter("Current limit", units="A", minimum=0, default=0)
    voltage_limit_v = FloatParameter("Voltage limit", units="V", minimum=0, default=0)
    seed = IntegerParameter("Simulation seed", minimum=0, default=0)
    speed = FloatParameter("Simulation speed", minimum=0, default=0)
    saved_in = Metadata("Saved in", default="")

    _method: ClassVar[Method]

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        if unknown := parameters.keys() - self.parameter_objects().keys():  # PyMeasure would ignore them
            raise InputError(f"{min(unknown)} is not a Parameter. Choose from {', '.join(self.parameter_objects())}.")
        self.control = RunControl()
        self.listener: Listener | None = None
        self.results: Results | None = None
        self._given_job: Job | None = None  # in place of the Parameters: a form or a resumed run is no file
        self._is_live = False
        self._error: BaseException | None = None

    def startup(self) -> None:
        """Read and check the files and Parameters. No instrument is touched."""
        if self._given_job is None:
            self._request = self._request_from_parameters()
            self.saved_in = str(self._request.out.absolute())

    def execute(self) -> None:
        """Measure. The bench is safe and the file closed before this returns or raises.

        That is not left to `shutdown`, because a Worker reports a failure before it calls that.
        """
        try:
            with nullcontext(self._given_job) if self._given_job else new_job(self._request) as job:
                self._keeper = RunKeeper(job, self.control, self._hear, live=self._is_live)
                self.results = self._keeper.keep(lambda watched: self._measure(job, watched))
        except BaseException as error:
            self._error = error
            raise
        if failure := self.results.failure_details:
            raise BenchError(self.results.failure, cause=failure.cause)
        if self.results.status == "aborted" and not self.should_stop():
            raise SystemExit  # how a Worker learns of a stop that did not come from itself

    def _measure(self, job: Job, watched: WatchedBench) -> None:
        raise NotImplementedError

    def _request_from_parameters(self) -> RunRequest:
        changes = {
            "measurement.method": self._method,
            "measurement.temperatures_c": numbers_in(str(self.temperatures).strip() or None, "temperatures"),
            "measurement.irradiances_w_m2": numbers_in(str(self.irradiances).strip() or None, "irradiances"),
            "sample.name": self.sample,
            "sample.area_cm2": self.area_cm2,
            "sweep.current_limit_a": self.current_limit_a,
            "sweep.voltage_limit_v": self.voltage_limit_v,
        }
        recipe = load_recipe(self.recipe_file) if self.recipe_file else Recipe()
        recipe = with_changes(recipe, {key: value for key, value in changes.items() if value}, source="The Parameters")
        name, unattended = recipe.sample.name, self.listener is None
        out = Path(self.run_file or default_run_path(name if self.bench_file else f"simulated {name}"))
        if self.bench_file:
            return RunRequest(recipe, out, load_bench(self.bench_file), unattended=unattended)
        simulation = SimulationSettings(recipe.sample.technology or "perc", self.seed, self.speed or None)
        return RunRequest(recipe, out, simulation=simulation, unattended=unattended)

    def _hear(self, event: Event) -> None:
        if isinstance(event, SweepSaved):
            self._emit_row(event.channel)
        elif isinstance(event, Progress):
            self.emit("progress", 100 * event.steps_done / max(event.steps, 1))
        if self.listener is not None:
            self.listener(event)
        elif isinstance(event, Notice):
            log.warning("%s", event.message)

    def _emit_row(self, channel: int | None) -> None:
        try:
            cell, curve, simulated = self._keeper.last_curve(channel)
            result = evaluate_curve(curve)
            row = {column: getattr(result, name) for column, name in _MEASURED.items()}
            row["Set point (degC)"] = curve.junction and curve.junction.set_point_c
            row = {column: math.nan if value is None else value for column, value in row.items()}
            part = "dark" if curve.illumination == "dark" else curve.direction
            row["Sweep"] = f"{part} drift check" if curve.is_drift_check else part
            self.emit("results", row | {"Flags": " ".join(result.flags), "Simulated": simulated, "Cell": cell})
        except Exception as error:  # the sweep is in the run file, so the run need not end for its row
            self._hear(Notice(f"The last sweep's row is missing: {error!r}. The sweep is saved, and the run goes on."))
