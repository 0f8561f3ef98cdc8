"""The simulated bench: one physical model behind servers that speak the real protocols."""
