"""Road networks, demand, vehicle types and routing, whatever format they came from."""
