"""The mesoscopic railway: blocks, station routes and dispatching."""

OVERTAKING_S = 300.0
STOP_STATES = ("train_left",)
