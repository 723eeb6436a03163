"""Stochastic Petri nets: their files, their compiled simulator, and the pilot that sets up RESTART."""
