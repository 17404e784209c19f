"""Figures of field records, and of the models and images that are made from them.

Each draws on axes or a figure that it is given, so that the report and the window share it. Axes
on which something can be picked carry a `gid` that says what their coordinates are.
"""
