"""Run a recipe on a bench, real or simulated, from start to saved result. The window and the terminal call this."""

from pvlab.procedures import _events as events
from pvlab.procedures._control import RunControl
from pvlab.procedures._keeping.request import RunRequest, default_run_path
from pvlab.procedures._plan.problems import recipe_problems
from pvlab.running._calibrate import Calibration, calibrate
from pvlab.running._manual import ManualBench, manual_bench
from pvlab.running._start import resume, run

__all__ = [
    "Calibration",
    "ManualBench",
    "RunControl",
    "RunRequest",
    "calibrate",
    "default_run_path",
    "events",
    "manual_bench",
    "recipe_problems",
    "resume",
    "run",
]
