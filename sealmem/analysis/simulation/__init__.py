"""Puts a trace to policies: sweeps, single runs, their workers, and the curve of LRU."""
