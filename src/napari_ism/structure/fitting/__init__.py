"""Fit depth maps to picks, and say how far to trust them."""
