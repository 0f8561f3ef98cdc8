"""Run a recipe on a bench, real or simulated, from start to saved result. The window and the terminal call this."""

from pvlab.procedures import events
from pvlab.procedures.control import RunControl
from pvlab.procedures.plan import recipe_problems
from pvlab.running.manual import ManualBench, manual_bench
from pvlab.running.request import RunRequest, default_run_path
from pvlab.running.start import resume, run

__all__ = [
    "ManualBench",
    "RunControl",
    "RunRequest",
    "default_run_path",
    "events",
    "manual_bench",
    "recipe_problems",
    "resume",
    "run",
]
