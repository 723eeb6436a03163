"""What all road simulators, or all rail simulators, have in common."""
