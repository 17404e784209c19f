"""Chunked execution, progress and cancelling."""
