"""The mesoscopic road model: queues of vehicles, moved by events."""
