"""Ways to start a federation: inline, as processes, or in containers."""
