"""The mesoscopic railway: blocks, station routes and dispatching."""
