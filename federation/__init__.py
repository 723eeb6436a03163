"""The bus: the run-time infrastructure (RTI), the federate's side of it, launching and recording."""
