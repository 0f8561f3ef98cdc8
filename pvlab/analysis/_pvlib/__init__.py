"""What was measured, as arguments for pvlib's models, and how far each model then misses it."""
