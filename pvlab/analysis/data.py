"""What `evaluate` is given: curves and their conditions."""

from pvlab._model import Curve, Dataset, Device, Finding, Transient

__all__ = ["Curve", "Dataset", "Device", "Finding", "Transient"]
