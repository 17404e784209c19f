"""Show a running fit: its misfit falling, and its maps moving."""

from collections import defaultdict
from collections.abc import Callable

import pyqtgraph as pg
from qtpy.QtCore import QTimer

from napari_ism.structure.fitting.fit import FitStep
from napari_ism.viewer.scene.drawings import surface_colour
from napari_ism.viewer.views.canvas import BACKGROUND, INK
from napari_ism.viewer.workspace import Workspace

# Drawing a surface takes time from the fit.
_MILLISECONDS = 500


class FitProgress(pg.PlotWidget):
    """A curve for each horizon. The fit's thread only appends to a list, which a timer reads."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(background=BACKGROUND, enableMenu=False)
        self._workspace, self._drawn, self.has_curves = workspace, 0, False
        self._steps: list[FitStep] = []
        self._timer = QTimer(self, interval=_MILLISECONDS)
        self._timer.timeout.connect(self._follow)
        self.setFixedHeight(150)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        for side, label in (("bottom", "Step"), ("left", "RMS misfit (ms)")):
            self.setLabel(side, label, color=INK)
            self.getAxis(side).setTextPen(INK)
            self.getAxis(side).enableAutoSIPrefix(False)

    def start(self) -> Callable[[FitStep], None]:
        """Begin new curves, and return what the fit is to call."""
        self._steps, self._drawn, self.has_curves = [], 0, True
        self.clear()
        self._timer.start()
        return self._steps.append

    def stop(self) -> None:
        """Finish the curves, and take the drafts down."""
        if self._timer.isActive():
            self._timer.stop()
            self._draw_curves(self._steps[:])
            self._workspace.show(drafts=())

    def _follow(self) -> None:
        if len(steps := self._steps[:]) > self._drawn:
            self._drawn = len(steps)
            self._draw_curves(steps)
            latest = {step.horizon.name: step.horizon for step in steps}
            latest[steps[-1].horizon.name] = latest.pop(steps[-1].horizon.name)
            self._workspace.show(drafts=tuple(latest.values()), domain="depth")

    def _draw_curves(self, steps: list[FitStep]) -> None:
        curves = defaultdict(list)
        for number, step in enumerate(steps):
            curves[step.horizon.name].append((number, 1000 * step.misfit))
        self.clear()
        for name, points in curves.items():
            colour = surface_colour(self._workspace.study, name)
            x, y = zip(*points, strict=True)
            self.plot(
                x, y, pen=colour, symbol="o", symbolSize=4, symbolBrush=colour, symbolPen=None
            )
            self.addItem(label := pg.TextItem(name, colour, anchor=(0, 1)))
            label.setPos(x[0], y[0])
        self.setYRange(0, 1250 * max((step.misfit for step in steps), default=0.001), padding=0)
