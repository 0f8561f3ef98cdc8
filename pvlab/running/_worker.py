"""Run a procedure on PyMeasure's Worker, without the Worker's CSV file or network port."""

import threading
from typing import Any

from pymeasure.experiment import Procedure, Worker
from pymeasure.experiment import Results as CsvResults

from pvlab.analysis import Results
from pvlab.errors import PvlabError
from pvlab.procedures import PROCEDURES
from pvlab.procedures._control import RunControl
from pvlab.procedures._events import Listener
from pvlab.procedures._keeping.request import Job


class _NoCsv(CsvResults):
    """The Worker insists on a Results object. The run file takes the place of its CSV."""

    def __init__(self, procedure: Procedure) -> None:
        self.procedure = procedure
        self.data_filenames: list[Any] = []

    def store_metadata(self) -> None:
        pass


def perform(job: Job, control: RunControl | None, listener: Listener | None, *, live: bool) -> Results:
    """Run the job's procedure. A failure after the start is in the results; one before it is raised."""
    procedure = PROCEDURES[job.setup.recipe.measurement.method]()
    procedure.control, procedure.listener = control or procedure.control, listener or (lambda event: None)
    procedure._given_job, procedure._is_live = job, live and listener is not None
    _run_on_worker(procedure, procedure.control)
    if procedure.results is None:
        raise procedure._error or PvlabError("The procedure ended before it began.")
    return procedure.results


def _run_on_worker(procedure: Procedure, control: RunControl) -> None:
    """Return when the procedure has shut down. Ctrl-C, however often, only asks it to stop."""
    worker = Worker(_NoCsv(procedure), port=None)
    worker.name = "pvlab-procedure"
    ended = threading.Event()
    work = worker.run

    def work_then_tell() -> None:
        try:
            work()
        finally:
            ended.set()

    worker.run = work_then_tell
    worker.start()
    leaving: BaseException | None = None
    while not ended.is_set():
        try:
            # Worker.join would stop the run when it times out, and a wait without a time-out is deaf on Windows.
            ended.wait(0.1)
        except KeyboardInterrupt:
            control.stop()
        except BaseException as error:  # from a program's own signal handler
            control.stop()
            leaving = error
    threading.Thread.join(worker)
    if leaving is not None:
        raise leaving
