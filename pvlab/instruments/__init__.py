"""Drivers behind narrow interfaces, the clock, and the bench that holds them together."""
