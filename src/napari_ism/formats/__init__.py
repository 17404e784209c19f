"""Files to earth objects and back, one module a format."""
