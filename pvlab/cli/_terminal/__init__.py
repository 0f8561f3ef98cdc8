"""What the commands share: options, signals, progress and tables."""
