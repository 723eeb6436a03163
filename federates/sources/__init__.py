"""Federates that bring traffic into a run, and simulate none."""
