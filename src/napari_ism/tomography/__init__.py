"""Velocity from the residual moveout of depth-migrated gathers."""
