"""Looking at saved and imported data."""
