"""Benchmarks and long campaigns. Run `python -m benchmarks`."""
