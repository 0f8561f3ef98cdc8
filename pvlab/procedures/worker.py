"""Run a procedure on PyMeasure's Worker, without the Worker's CSV file or network port."""

import threading
from typing import Any

from pymeasure.experiment import Procedure, Results, Worker

from pvlab.procedures.control import RunControl


class _NoCsv(Results):
    """The Worker insists on a Results object. The run file takes the place of its CSV."""

    def __init__(self, procedure: Procedure) -> None:
        self.procedure = procedure
        self.data_filenames: list[Any] = []

    def store_metadata(self) -> None:
        pass


def run_on_worker(procedure: Procedure, control: RunControl) -> None:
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
