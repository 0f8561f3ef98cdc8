"""From a calibration's readings to the values of a bench file."""
