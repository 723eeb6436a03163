"""Fedway beside SUMO: accuracy on real scenarios, and speed as whole processes with warm caches."""
