"""Positions that come in a file of their own, and their join to traces and picks."""
