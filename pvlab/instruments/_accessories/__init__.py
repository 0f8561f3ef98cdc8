"""Shutters, lamp, vacuum and monitor cell."""
