"""Runs each federate in a container of its own: with Compose, or through the Docker SDK."""
