import os
import sys

import pytest


@pytest.fixture(scope="session")
def _display(tmp_path_factory):
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no display, and no Xvfb")
    os.environ["NAPARI_ISM_WARM_UP"] = "0"
    os.environ["NAPARI_CONFIG"] = str(tmp_path_factory.mktemp("napari") / "settings.yaml")


@pytest.fixture
def notifications(_display):
    """The messages that napari has shown since the test began."""
    from napari.utils.notifications import notification_manager

    notification_manager.records.clear()
    return notification_manager.records


@pytest.fixture
def new_window(_display, monkeypatch, tmp_path_factory):
    """Opens real windows. An exception in any of their slots fails the test."""
    import napari

    from window import Window, pump

    errors, viewers, state = [], [], tmp_path_factory.mktemp("state")
    monkeypatch.setattr("napari_ism.viewer.keeper.user_state_path", lambda name: state / name)
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))

    def open_one():
        viewers.append(napari.Viewer())
        viewers[-1].window.resize(1500, 950)
        pump()
        return Window(viewers[-1])

    yield open_one
    napari.Viewer.close_all()
    pump()
    if errors:
        raise errors[0]


@pytest.fixture
def window(new_window):
    return new_window()


@pytest.fixture
def answer(monkeypatch):
    """Stand in for the system's file dialogs."""
    from qtpy.QtWidgets import QFileDialog

    return lambda dialog, value: monkeypatch.setattr(QFileDialog, dialog, lambda *_: value)
