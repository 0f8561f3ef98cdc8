"""What the lamp's spectrum does to a fit: the coefficients under AM1.5G, or else a line and a warning."""
