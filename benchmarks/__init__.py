"""Comparisons with peers, and the published experiments. Run one as `python -m benchmarks.NAME`."""
