"""Single runs: starting one, storing it, replaying it, and checking an implementation."""
