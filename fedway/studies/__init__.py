"""Studies: many replications of a scenario, on local cores or a cluster."""
