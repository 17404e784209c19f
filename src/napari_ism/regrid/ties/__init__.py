"""Make lines of many vintages agree where they cross."""
