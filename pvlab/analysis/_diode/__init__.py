"""The cell as a diode: light and dark fits, Suns-Voc, and parameters for pvlib."""
