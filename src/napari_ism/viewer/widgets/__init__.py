"""One widget for each job, in the order of work."""
