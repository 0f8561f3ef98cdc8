"""A lab's many runs: their index, the check standard, the numbers of reports, lists of samples, and messages."""
