"""Migration of a 2-D line's shot records, from where they were recorded."""
