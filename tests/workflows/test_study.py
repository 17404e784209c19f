from dataclasses import replace

import numpy as np

import napari_ism as ism
from earths import line, plane, section, stack
from napari_ism.workflows.study import Study

LINE = line((-300, 0), (300, 0))


def test_a_second_item_of_one_name_is_numbered_and_replaces_nothing():
    recorded = section(LINE, lambda x, y: 0.3)
    study = Study().adding([recorded, recorded, plane(5, name="H1"), stack((plane(9), 2000))])
    assert list(study.lines) == ["L", "L (2)"]
    assert list(study.surfaces) == ["H1", "H1 (2)"]


def test_a_lines_location_and_its_traces_are_one_line():
    recorded = section(LINE, lambda x, y: 0.3)
    for items in ([LINE, recorded], [recorded, LINE]):
        assert Study().adding(items).lines == {"L": recorded}


def test_maps_are_stacked_by_depth_and_return_when_their_layer_goes():
    study = Study().adding([plane(900, name="deep"), plane(300, name="shallow")])
    stacked = study.stacking(study.maps, 2000)
    assert (stacked.model.names, stacked.maps) == (["shallow", "deep"], {})
    assert list(
        stacked.with_model(replace(stacked.model, layers=stacked.model.layers[:1])).maps
    ) == ["deep"]


def test_rays_are_current_only_for_the_model_that_they_were_traced_in():
    model = stack((plane(400), 2000))
    study = Study(model, last_forward=ism.forward_model(model, [LINE]))
    assert study.forward is study.last_forward
    edited = study.with_surface(plane(450, name="H1"))
    assert edited.forward is None
    assert np.all(edited.horizons["H1"].values == 450)
