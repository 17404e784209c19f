"""Reflection tomography in its folder: runs, stored iterations, displays and the report."""
