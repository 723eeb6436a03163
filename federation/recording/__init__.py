"""The record of every interaction of a run."""
