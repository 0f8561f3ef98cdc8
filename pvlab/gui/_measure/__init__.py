"""Setting up a run, starting it and watching it."""
