"""The macroscopic road model: a link transmission model on cumulative counts."""
