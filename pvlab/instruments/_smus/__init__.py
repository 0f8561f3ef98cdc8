"""Source meters."""
