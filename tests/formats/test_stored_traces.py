"""Traces that stay in their files: zarr, large SEG-Y, and scratch arrays."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr
from hypothesis import given
from hypothesis.extra.numpy import basic_indices

import napari_ism as ism
import strata
from commands import run
from earths import centred_grid, line
from napari_ism.formats.systems import one_system
from napari_ism.running.stored import StoredArray
from napari_ism.running.workspace import workspace, zeros
from napari_ism.workflows import references

GRID, AXIS = centred_grid(70, 67, (25.0, 30.0)), ism.Axis(-30, 5, 66, "depth")
VALUES = np.random.default_rng(1).normal(size=(*GRID.shape, AXIS.count)).astype(np.float32)
VALUES[5:9] = 0
CUBE = ism.Cube(
    GRID,
    AXIS,
    VALUES,
    unit="ft",
    migrated=True,
    inlines=100 + 2 * np.arange(67),
    ground=VALUES[..., 0].astype(float),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with ism.job(memory="1MB"):
        ism.write(CUBE, folder / "cube.zarr")
        ism.convert(folder / "cube.zarr", folder / "cube.sgy")
    return folder


@pytest.fixture(scope="module", params=["cube.zarr", "cube.sgy", "scratch"])
def stored(request, folder):
    with ism.job(memory="1MB", scratch=folder):
        if request.param != "scratch":
            return ism.read(folder / request.param).amplitudes
        with workspace("It", 0, 0, "", tuple):
            array = zeros(VALUES.shape)
        array[:, :30], array[:, 30:] = VALUES[:, :30], VALUES[:, 30:]
        return array


@given(basic_indices(VALUES.shape, allow_newaxis=True))
def test_any_slice_is_numpys(stored, key):
    assert isinstance(stored, StoredArray)
    np.testing.assert_array_equal(stored[key], VALUES[key], strict=True)


def test_the_rest_of_numpy_works_too(stored):
    rows, columns = np.random.default_rng(0).integers(-60, 60, (2, 5, 9))
    for use in (
        lambda a: a[rows, columns],
        lambda a: a[::7, 3:60:9, 40],
        lambda a: a.reshape(-1, AXIS.count)[60:200],
        lambda a: a.any(axis=-1),
        lambda a: (a.min(), np.max(a), a.std()),
        lambda a: np.abs(2 * a).sum(axis=0),
        lambda a: a[a > 3],
        lambda a: pickle.loads(pickle.dumps(a)),
    ):
        np.testing.assert_array_equal(use(stored), use(VALUES))
    with pytest.raises(IndexError):
        stored[rows + 100, columns]


def test_a_cube_comes_back_whole(folder):
    cube = ism.read(folder / "cube.zarr")
    assert cube.grid.matches(GRID)
    assert (cube.unit, cube.migrated, cube.axis.domain) == ("ft", True, "depth")
    assert cube.axis.values == pytest.approx(AXIS.values)
    assert cube.ground == pytest.approx(CUBE.ground)
    assert cube.inlines.tolist() == CUBE.inlines.tolist()
    facts = [
        json.loads(run("info", folder / name, "--json").stdout)
        for name in ("cube.zarr", "cube.sgy")
    ]
    for key in ("traces", "samples", "min", "max", "x_range", "y_range", "inline_range"):
        assert facts[0][key] == pytest.approx(facts[1][key])


def test_xarray_opens_it_and_what_xarray_crops_opens_here(folder, tmp_path):
    data = xarray.open_zarr(folder / "cube.zarr", consolidated=False)
    assert data.amplitude.dims == ("inline", "crossline", "depth")
    assert data.amplitude.sel(inline=104, crossline=7).values.tolist() == VALUES[2, 6].tolist()
    assert data.amplitude.x.values * 0.3048 == pytest.approx(GRID.nodes()[..., 0], abs=1e-6)
    part = data.isel(inline=slice(10, 40, 2), depth=slice(6, None)).load().drop_encoding()
    part.to_zarr(tmp_path / "part.zarr", consolidated=False)
    cube = ism.read(tmp_path / "part.zarr")
    assert cube.grid.nodes() == pytest.approx(GRID.nodes()[10:40:2], abs=1e-6)
    assert cube.axis.start == pytest.approx(0, abs=1e-9)
    np.testing.assert_array_equal(cube.amplitudes, VALUES[10:40:2, :, 6:])
    part.isel(inline=slice(None, None, -1)).to_zarr(tmp_path / "flipped.zarr", consolidated=False)
    with pytest.raises(ism.InputError, match="mirrored"):
        ism.read(tmp_path / "flipped.zarr")


def test_gathers_and_sections_come_back_with_their_system(tmp_path):
    gathers = strata.records([(np.inf, 2000)], {200: 1})
    section = ism.Section(line((0, 0), (500, 100), 70), AXIS, VALUES[0])
    with one_system("EPSG:32631"):
        ism.write(gathers, tmp_path / "shots.zarr")
        ism.write(section, tmp_path / "line.zarr")
    records = ism.open_records(tmp_path / "shots.zarr")
    np.testing.assert_array_equal(records.spread.receiver, gathers.spread.receiver)
    np.testing.assert_array_equal(
        records.load(records.shots[7]), gathers.amplitudes[records.shots[7]]
    )
    assert xarray.open_zarr(tmp_path / "shots.zarr", consolidated=False).shot.max() == 33
    np.testing.assert_array_equal(ism.read(tmp_path / "line.zarr").amplitudes, VALUES[0])
    assert "32631" in ism.describe(tmp_path / "line.zarr")["crs"]


def test_a_store_is_replaced_whole_and_no_other_folder_is(tmp_path):
    ism.write(CUBE, path := tmp_path / "cube.zarr")
    ism.write(replace(CUBE, amplitudes=0 * VALUES), path)
    assert not ism.read(path).amplitudes.any()
    zarr.create_group(theirs := tmp_path / "theirs.zarr")
    with pytest.raises(ism.InputError, match="is a folder"):
        ism.write(CUBE, theirs)
    with pytest.raises(ism.InputError, match="not of napari-ism"):
        ism.read(theirs)


def test_damage_and_a_later_format_are_named(tmp_path):
    ism.write(CUBE, path := tmp_path / "cube.zarr")
    (path / "amplitude/c/0/0/0").write_bytes(b"short")
    cube = ism.read(path)
    assert cube.amplitudes[66, 69, 65] == VALUES[66, 69, 65]  # which reads no other chunk
    with pytest.raises(ism.InputError, match=r"cube\.zarr is not readable"):
        cube.amplitudes[0]
    zarr.open_group(path).attrs["format_version"] = 2
    with pytest.raises(ism.InputError, match="Upgrade"):
        ism.read(path)


def test_a_project_links_to_a_store_and_copies_a_result_from_disk(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(references, "LARGE_BYTES", 1000)
    study = ism.steps.open_files(ism.Study(), [folder / "cube.zarr"])
    with ism.job(memory="1MB", scratch=tmp_path):
        study = ism.steps.stretch(study, seismic="cube", velocity=2000)
        ism.save_project(study, tmp_path / "project")
        opened = ism.open_project(tmp_path / "project")
    assert sum(path.stat().st_size > 1e6 for path in tmp_path.glob("project/arrays/*")) == 1
    for name, cube in study.cubes.items():
        assert isinstance(opened.cubes[name].amplitudes, StoredArray)
        np.testing.assert_array_equal(opened.cubes[name].amplitudes, cube.amplitudes)


def test_a_store_of_format_1_opens():
    """Never write it again."""
    cube = ism.read(Path(__file__).with_name("format_1.zarr"))
    assert cube.grid.matches(ism.Grid((1000, 2000), (25, 50), 3, 2, 30))
    assert cube.axis == ism.Axis(0.1, 0.004, 4)
    np.testing.assert_array_equal(cube.amplitudes, np.arange(24).reshape(2, 3, 4))
