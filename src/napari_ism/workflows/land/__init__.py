"""The land line, from field records to a prestack depth image in fourteen steps."""
