"""One twin for each instrument: its protocol, its timing and its ways of refusing."""
