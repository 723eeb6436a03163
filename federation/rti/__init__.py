"""The run-time infrastructure: time management, routing, and the server that offers them."""
