"""The macroscopic simulators, of roads and of railways."""
