"""The microscopic simulators."""
