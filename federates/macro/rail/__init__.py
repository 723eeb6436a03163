"""The macroscopic railway: flows of lines through sections. docs/rail-levels.md explains it."""
