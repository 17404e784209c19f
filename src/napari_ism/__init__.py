"""Turn sparse 2-D seismic into a 3-D picture of the subsurface.

The public API is the list in ``__init__.pyi``; every submodule is private. Names load on
first use, so that napari's plugin discovery and ``ism info`` do not wait for numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
