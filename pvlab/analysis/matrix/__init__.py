"""A temperature × irradiance grid as a model: the power anywhere in it, and the energy of a year."""

from pvlab.analysis.matrix._energy import MOUNTINGS, Weather, YearlyEnergy, yearly_energy
from pvlab.analysis.matrix._power import GridPower, power_at

__all__ = ["MOUNTINGS", "GridPower", "Weather", "YearlyEnergy", "power_at", "yearly_energy"]
