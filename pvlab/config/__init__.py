"""The two TOML files: the recipe says what to measure, the bench file what is plugged in where."""

from pvlab.config._calibration import CalibrationPlan
from pvlab.config.bench import BenchFile, load_bench
from pvlab.config.recipe import Recipe, load_recipe

__all__ = ["BenchFile", "CalibrationPlan", "Recipe", "load_bench", "load_recipe"]
