"""The controls for a tomography's horizons and settings."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from qtpy.QtWidgets import QFormLayout, QWidget

from napari_ism.earth.units import Unit
from napari_ism.earth.velocity import THOMSEN_RANGE
from napari_ism.tomography.model import HALFSPACE
from napari_ism.viewer.controls import Choice, Length, Number, paragraph, row
from napari_ism.workflows.tomography.settings import TomographySettings

_KINDS = {"not used": None, "hard": "hard", "soft": "soft"}
_KIND_TIP = "Hard: stays on its picks, and freezes the model above. Soft: may leave its picks"


class Horizon(NamedTuple):
    """Its kind and the velocity below it; and the anisotropy above it."""

    kind: Choice
    velocity: Length
    delta: Number
    epsilon: Number


class TomographyRows:
    """Each horizon that is offered has a row in the form, and one under Advanced."""

    def __init__(self, form: QFormLayout, advanced: QFormLayout) -> None:
        self.horizons: dict[str, Horizon] = {}
        self.choices = {
            "model": Choice(
                "A grid in each layer, one grid below the water, or V0 + kZ in each layer",
                {name: name for name in ("hybrid", "gridded", "layered")},
            ),
            "bedded": Choice(
                "In a thrust belt, velocity changes from bed to bed",
                {"burial": False, "the beds": True},
            ),
            "gathers": Choice(
                "Angle gathers take several times as long",
                {"offset (Kirchhoff)": "offset", "angle (PSPI)": "angle"},
            ),
            "moveout": Choice(
                "Offset by offset, or as one fit",
                {name: name for name in ("piecewise", "parabola")},
            ),
        }
        self.updates = Number("The most for each hard layer", TomographySettings().updates, (0, 99))
        self.smoothing = Number("A factor on the usual amount", 1, (0.05, 100), decimals=2)
        self.frozen = Choice("The start is final above this hard horizon")
        self.lengths = {
            "water_velocity": Length("Puts water above the first horizon", none="auto", per="/s"),
            "spacing": Length("Between the gathers", none="auto"),
            "dz": Length("The images' sample interval", none="auto"),
            "depth": Length("The images' last depth", none="auto"),
        }
        self._forms = [QFormLayout(QWidget(parent.parentWidget())) for parent in (form, advanced)]
        form.addRow("Model", self.choices["model"])
        for caption, control in (
            ("Velocity follows", self.choices["bedded"]),
            ("Gathers", self.choices["gathers"]),
            ("Moveout", self.choices["moveout"]),
            ("Updates", self.updates),
            ("Smoothing", self.smoothing),
            ("Frozen above", self.frozen),
            *zip(
                ("Water", "Spacing", "Depth step", "Last depth"), self.lengths.values(), strict=True
            ),
        ):
            advanced.addRow(caption, control)
        advanced.addRow(
            paragraph("Delta and epsilon, by layer. Well tops give those left at auto.")
        )
        for parent, own in zip((form, advanced), self._forms, strict=True):
            own.setContentsMargins(0, 0, 0, 0)
            parent.addRow(own.parentWidget())

    def offer(self, names: Iterable[str], unit: Unit) -> None:
        """A row that is no longer offered keeps what was chosen in it."""
        names = [*dict.fromkeys(names)]
        for name in (HALFSPACE, *names):
            if name not in self.horizons:
                self._add(name)
        for name, controls in self.horizons.items():
            self._forms[0].setRowVisible(controls.kind.parentWidget(), name in names)
            self._forms[1].setRowVisible(controls.delta.parentWidget(), name in (*names, HALFSPACE))
        for length in (*self.lengths.values(), *(each.velocity for each in self.horizons.values())):
            length.set_unit(unit)
        self.frozen.offer_names(names, nothing=None)

    def show(self, settings: TomographySettings) -> None:
        """Those of a folder's last run."""
        for name, choice in self.choices.items():
            choice.choose(getattr(settings, name))
        for name, length in self.lengths.items():
            length.set_metres(getattr(settings, name) or 0)
        self.updates.setValue(settings.updates)
        self.smoothing.setValue(settings.smoothing)
        self.frozen.choose(settings.frozen)
        for name, controls in self.horizons.items():
            controls.delta.setValue(settings.delta.get(name, controls.delta.minimum()))
            controls.epsilon.setValue(settings.epsilon.get(name, controls.delta.minimum()))

    def settings(self, stored: TomographySettings, layers: Iterable[str]) -> TomographySettings:
        """With the anisotropy of some layers, and what has no control kept as it is stored."""
        chosen: dict[str, Any] = {name: choice.value for name, choice in self.choices.items()}
        chosen |= {name: length.metres for name, length in self.lengths.items()}
        for part in ("delta", "epsilon"):
            values = {
                name: getattr(self.horizons[name], part).optional for name in (*layers, HALFSPACE)
            }
            chosen[part] = {name: value for name, value in values.items() if value is not None}
        return replace(
            stored,
            updates=int(self.updates.value()),
            smoothing=self.smoothing.value(),
            frozen=self.frozen.value,
            **chosen,
        )

    def _add(self, name: str) -> None:
        limits = (THOMSEN_RANGE[0] - 0.001, THOMSEN_RANGE[1])
        delta, epsilon = (
            Number(tip, limits[0], limits, decimals=3, none="auto") for tip in ("Delta", "Epsilon")
        )
        velocity = Length("The velocity to start with below it", none="auto", per="/s")
        self.horizons[name] = own = Horizon(Choice(_KIND_TIP, _KINDS), velocity, delta, epsilon)
        for form, controls in zip(self._forms, (own[:2], own[2:]), strict=True):
            caption = paragraph(name)
            caption.setFixedWidth(75)
            form.insertRow(max(form.rowCount() - 1, 0), caption, row(*controls))
