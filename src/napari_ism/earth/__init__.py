"""Small validated types: metres, seconds, depth positive down, NaN for undefined."""
