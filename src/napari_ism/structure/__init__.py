"""Layer-model checks, map extension and normal-incidence rays."""
