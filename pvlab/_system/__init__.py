"""What pvlab needs of the computer: its own folders, locks, whole-file writes and staying awake."""
