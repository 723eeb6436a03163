"""The `fedway` command: one file for each of its commands."""

from fedway.cli.app import main

__all__ = ["main"]
