"""Text in columns: one reader, and what each kind of table becomes."""
