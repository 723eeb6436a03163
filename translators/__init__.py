"""Translators between the layers of a dimension, one a file, and the skeleton that runs them."""
