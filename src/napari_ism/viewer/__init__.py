"""The napari plugin: layers, docked views and widgets."""
