"""Policies that only the simulator can run, since they need the whole log."""
