"""Everything that the window does to a study, as functions that record themselves.

Each takes a `Study` and returns the next, refers to maps and lines by name, and works in metres
and seconds.
"""

from napari_ism.workflows.steps import *  # noqa: F403
from napari_ism.workflows.steps import __all__ as __all__
