import os
import sys

import pytest


@pytest.fixture(scope="session")
def _display(tmp_path_factory):
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no display, and no Xvfb")
    os.environ["NAPARI_CONFIG"] = str(tmp_path_factory.mktemp("napari") / "settings.yaml")


@pytest.fixture
def notifications(_display):
    """The messages that napari has shown since the test began."""
    from napari.utils.notifications import notification_manager

    notification_manager.records.clear()
    return notification_manager.records


@pytest.fixture
def window(_display, monkeypatch):
    """A real window. An exception in any of its slots fails the test."""
    import napari

    from window import Window, pump

    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))
    viewer = napari.Viewer()
    viewer.window.resize(1500, 950)
    pump()
    yield Window(viewer)
    viewer.close()
    pump()
    if errors:
        raise errors[0]
