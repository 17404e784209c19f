"""Everything that a user has open, as one immutable value."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import TypeVar, cast

import numpy as np

from napari_ism.earth.line import Line
from napari_ism.earth.map import Map, same_surface
from napari_ism.earth.model import Layer, LayerModel
from napari_ism.earth.picks import Picks
from napari_ism.earth.seismic import Cube, Section
from napari_ism.earth.units import Unit
from napari_ism.structure.check import Problem, check_model
from napari_ism.structure.forward import ForwardResult

Item = Map | LayerModel | Line | Section | Cube | Picks
Named = TypeVar("Named", bound=Map | Cube | Line | Section)
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Study:
    """Each edit makes a new study, so the earlier ones are the undo history."""

    model: LayerModel | None = None
    maps: Mapping[str, Map] = field(default_factory=dict)  # those that the model does not use
    lines: Mapping[str, Line | Section] = field(default_factory=dict)
    cubes: Mapping[str, Cube] = field(default_factory=dict)
    picks: Picks | None = None
    last_forward: ForwardResult | None = None
    unit: Unit = "m"

    @property
    def is_empty(self) -> bool:
        """Whether nothing is open."""
        return not (self.model or self.maps or self.lines or self.cubes or self.picks)

    @property
    def forward(self) -> ForwardResult | None:
        """The last forward model, unless the model has changed since."""
        last, model = self.last_forward, self.model
        if last and model and (last.model.top, last.model.layers) == (model.top, model.layers):
            return last
        return None

    @cached_property
    def horizons(self) -> dict[str, Map]:
        """The model's horizons from the top down, if it has a grid to show them on."""
        model = self.model
        return {name: model.horizon(name) for name in model.names} if model and model.grid else {}

    @property
    def surfaces(self) -> dict[str, Map]:
        """The horizons, then the maps outside the model."""
        return {**self.horizons, **self.maps}

    @property
    def all_maps(self) -> dict[str, Map]:
        """Every map by name, velocities and topography too."""
        return {**{each.name: each for each in _maps_of(self.model)}, **self.maps}

    @property
    def sections(self) -> dict[str, Section]:
        """The lines that have traces."""
        return {name: line for name, line in self.lines.items() if isinstance(line, Section)}

    @cached_property
    def problems(self) -> list[Problem]:
        """What is wrong with the model."""
        return check_model(self.model) if self.model else []

    def adding(self, items: Iterable[Item]) -> "Study":
        """With more in it. The first item sets the unit, and a name that is taken gets a number."""
        study = self
        for item in items:
            study = (replace(study, unit=item.unit) if study.is_empty else study)._adding(item)
        return study

    def with_model(self, model: LayerModel | None) -> "Study":
        """With a rearranged model, which takes its new maps from `maps` and returns its old."""
        before, after = _maps_of(self.model), _maps_of(model)
        loose = [each for each in self.maps.values() if not _is_among(each, after)]
        released = [each for each in before if not _is_among(each, after + loose)]
        return replace(self, model=model, maps={}).adding([*loose, *released])

    def with_surface(self, surface: Map) -> "Study":
        """With a new version of the horizon or map of that name."""
        if self.model and surface.name in self.model.names:
            return replace(self, model=self.model.with_base(surface.name, surface))
        return replace(self, maps={**self.maps, surface.name: surface})

    def without_surface(self, name: str) -> "Study":
        """Without a map, or without a horizon and its layer."""
        if self.model is None or name not in self.model.names:
            return replace(self, maps=without(self.maps, name))
        layers = [layer for layer in self.model.layers if layer.name != name]
        return replace(self, model=replace(self.model, layers=layers) if layers else None)

    def stacking(self, names: Collection[str], velocity: float) -> "Study":
        """With some of `maps` as new layers of one velocity, each placed by its mean depth."""
        layers = list(self.model.layers) if self.model else []
        for base in (self.maps[name] for name in names):
            place = sum(_mean(layer.base) <= _mean(base) for layer in layers)
            layers.insert(place, Layer(base.name, base, velocity))
        if self.model is None:
            return self.with_model(LayerModel(layers, unit=self.unit))
        return self.with_model(replace(self.model, layers=layers))

    def _adding(self, item: Item) -> "Study":
        if isinstance(item, LayerModel):
            return replace(self, model=item, maps={}).adding(self.maps.values())
        if isinstance(item, Picks):
            return replace(self, picks=item)
        if isinstance(item, Map):
            name = free_name(item.name, [*self.maps, *(self.model.names if self.model else ())])
            return replace(self, maps={**self.maps, name: _renamed(item, name)})
        if isinstance(item, Cube):
            name = free_name(item.name, self.cubes)
            return replace(self, cubes={**self.cubes, name: _renamed(item, name)})
        known = self.lines.get(item.name)
        # A line's location and its traces often come in separate files, and are one line.
        if isinstance(known, Section) and isinstance(item, Line):
            return self
        gains_traces = isinstance(known, Line) and isinstance(item, Section)
        name = item.name if gains_traces else free_name(item.name, self.lines)
        return replace(self, lines={**self.lines, name: _renamed(item, name)})


def free_name(name: str, taken: Collection[str]) -> str:
    """The name itself, or with the lowest number that makes it new."""
    if name not in taken:
        return name
    return next(new for number in count(2) if (new := f"{name} ({number})") not in taken)


def without(items: Mapping[str, Value], name: str) -> dict[str, Value]:
    """A copy that lacks one entry."""
    return {key: item for key, item in items.items() if key != name}


def _renamed(item: Named, name: str) -> Named:
    if item.name == name:
        return item
    if isinstance(item, Section):
        return cast(Named, replace(item, line=replace(item.line, name=name)))
    return cast(Named, replace(item, name=name))


def _maps_of(model: LayerModel | None) -> list[Map]:
    parts = [*model.surfaces, *(layer.velocity for layer in model.layers)] if model else []
    return [part for part in parts if isinstance(part, Map)]


def _is_among(surface: Map, others: Iterable[Map]) -> bool:
    """A model resamples and renames its maps, so either the name or the values may tell."""
    return any(surface.name == other.name or same_surface(surface, other) for other in others)


def _mean(surface: Map | float) -> float:
    if not isinstance(surface, Map):
        return surface
    return float(surface.values[surface.defined].mean()) if surface.defined.any() else np.inf
