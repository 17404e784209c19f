"""Printable figures."""
