"""Splitting on a railway scenario, through the clones that nested simulation uses."""
