"""Figures of the models. Each function returns a matplotlib figure, and opens no window."""

from pvlab._presentation.figures.models import plot_cell, plot_ideal_cell, plot_module, plot_technologies

__all__ = ["plot_cell", "plot_ideal_cell", "plot_module", "plot_technologies"]
