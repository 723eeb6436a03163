"""Scenarios: their files, the road network and the demand, and the split into regions."""
