"""Crossing 2-D lines to a cube."""
