"""Eclipse SUMO as a federate, through libsumo. docs/sumo-federate.md describes it."""
