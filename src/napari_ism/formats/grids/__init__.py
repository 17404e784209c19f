"""Gridded maps, one module a format."""
