"""Chunked execution on threads or a cluster, in memory or on disk, with progress and cancelling."""
