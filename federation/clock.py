"""Logical time: an integer count of microseconds, called ticks."""

TICKS_PER_S = 1_000_000
NEVER = 2**62

TRANSLATION_MARGIN = 16
"""A simulator stamps its output this many ticks before its step ends. Each translator uses up one, so the
output still reaches the neighbour before the next step."""


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_S)


def seconds(ticks: int) -> float:
    return ticks / TICKS_PER_S
