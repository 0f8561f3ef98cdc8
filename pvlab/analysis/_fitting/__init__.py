"""From key points to coefficients with their uncertainty."""
