"""``python -m napari_ism`` is the ``ism`` command."""

from napari_ism.cli.main import main

main()
