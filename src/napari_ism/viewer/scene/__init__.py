"""The 3-D scene, in native napari layers."""
