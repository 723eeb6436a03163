"""The mesoscopic simulators."""
