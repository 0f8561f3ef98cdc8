"""The two TOML files: the recipe says what to measure, the bench file what is plugged in where."""

from pvlab.config._calibration import CalibrationPlan
from pvlab.config._lab import LabProfile, load_lab
from pvlab.config.bench import BenchFile, load_bench
from pvlab.config.recipe import Recipe, load_recipe

__all__ = ["BenchFile", "CalibrationPlan", "LabProfile", "Recipe", "load_bench", "load_lab", "load_recipe"]
