"""What the widgets that work on shot records, in a folder of their own, have in common."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import shapely
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QFileDialog, QListWidget

from napari_ism.formats.options import ReadOptions
from napari_ism.formats.presets import read_preset
from napari_ism.formats.text import FilePath
from napari_ism.viewer.controls import ask_for_paths, button, row
from napari_ism.viewer.scene.drawings import Key, Kind
from napari_ism.viewer.widgets.base import JobWidget
from napari_ism.workflows.steps.data import options_for
from napari_ism.workflows.study import Study

_ROW_HEIGHT = 18


class RecordsWidget(JobWidget):
    """All that it does is stored in its folder at once, so there is nothing to save.

    `workflow` is made from records, a folder and options, and has an `open` for a folder.
    """

    def __init__(self, viewer: Any, purpose: str, workflow: Any) -> None:
        super().__init__(viewer, purpose)
        self._workflow, self._preset = workflow, ReadOptions()
        self._navigation: tuple[str, ...] = ()
        self.records_button = button(
            "Records…",
            "Choose shot records, and then a folder for the results",
            self._choose_records,
        )
        self.resume_button = button("Resume…", "Take up a folder of results", self._choose_folder)
        self.navigation_button = button(
            "Navigation…",
            "SPS files or a table of stations, for the next records that are opened",
            self._choose_navigation,
        )
        self.preset_button = button(
            "Overrides…",
            "A preset from the import preview, for the next records that are opened",
            self._choose_preset,
        )
        self.form.addRow(row(self.records_button, self.resume_button))
        self.advanced.addRow(row(self.navigation_button, self.preset_button))

    def open_records(self, files: Sequence[FilePath], folder: FilePath) -> None:
        """With the navigation and the overrides that have been chosen."""
        options = replace(self._preset, navigation=self._navigation or self._preset.navigation)
        self.take_up(partial(self._workflow, files, folder, options_for(self.study, options)))

    def take_up(self, make: Callable[[], Any]) -> None:
        """Make the workflow in the background, since all the headers are read."""
        raise NotImplementedError

    def show_added(self, before: Study, after: Study) -> str:
        """Of sections that share one plane, show the last."""
        names = [
            name for name, each in after.sections.items() if before.lines.get(name) is not each
        ]
        if not names:
            return f"Added {len(after.cubes) - len(before.cubes)} cubes."
        plane = shapely.LineString(after.sections[names[-1]].line.xy).buffer(
            after.sections[names[-1]].line.spacing
        )
        hidden = {
            Key(Kind.LINE, name)
            for name, each in after.sections.items()
            if name in names or shapely.contains_xy(plane, each.line.xy).mean() > 0.5
        }
        self.session.scene.show_only(Key(Kind.LINE, names[-1]), hidden)
        self.workspace.show(line=names[-1], domain=after.sections[names[-1]].axis.domain)
        return f"Added {len(names)} sections. They share one plane, so only the last is shown."

    def _choose_records(self) -> None:
        if (files := ask_for_paths(self, "Shot records")) and (
            folder := QFileDialog.getExistingDirectory(self, "A folder for the results")
        ):
            self.open_records(files, folder)

    def _choose_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "The folder of the results"):
            self.take_up(lambda: self._workflow.open(folder))

    def _choose_navigation(self) -> None:
        self._navigation = tuple(map(str, ask_for_paths(self, "Navigation")))
        self.navigation_button.setText(f"Navigation ({len(self._navigation)})…")

    def _choose_preset(self) -> None:
        def read() -> str:
            name = QFileDialog.getOpenFileName(self, "A preset", "", "Preset (*.toml)")[0]
            self._preset = read_preset(name) if name else ReadOptions()
            return f"The next records are read with {Path(name).name or 'no overrides'}."

        self.jobs.attempt(read)


def short_list(tip: str, rows: int) -> QListWidget:
    """With room for some rows."""
    steps = QListWidget(toolTip=tip)
    steps.setStyleSheet(f"QListWidget::item {{ padding: 0; margin: 0; height: {_ROW_HEIGHT}px; }}")
    steps.setFixedHeight(_ROW_HEIGHT * rows + 8)
    return steps


def open_report(folder: Path) -> None:
    """In the user's browser."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder / "report.html")))
