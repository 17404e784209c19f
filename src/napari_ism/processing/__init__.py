"""Filters of traces, which lie along the last axis."""
