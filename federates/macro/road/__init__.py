"""The macroscopic road model: traffic as a fluid."""
