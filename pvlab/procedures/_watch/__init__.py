"""The bench and the sample, watched at every reading."""
