"""The macroscopic road simulator."""
