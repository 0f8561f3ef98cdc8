"""What a run measures, in which order, and whether the bench can do it."""
