"""The docked map and section, with real axes."""
