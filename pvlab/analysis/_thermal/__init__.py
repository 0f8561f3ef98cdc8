"""The junction's temperature, and the light's level, at each sweep of a run."""
