"""The measuring of a calibration."""
