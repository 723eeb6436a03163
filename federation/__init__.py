"""The bus, the federate API, scenarios, launching and recording."""
