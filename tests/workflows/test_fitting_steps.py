import runpy

import pytest

import napari_ism as ism
from napari_ism import steps
from studies import content
from surveys import folded, picks_of, rms_error


@pytest.fixture(scope="module")
def waiting():
    """A study whose layers have velocities and picks, but no depths."""
    truth = folded()
    times = [ism.demigrate_map(truth, name) for name in reversed(truth.names)]
    study = steps.add_unknown_layers(steps.add(ism.Study(), [picks_of(truth), *times]), 2000)
    return steps.change_layer(study, "H2", velocity=3000)


def test_layers_without_depths_are_ordered_by_time_and_survive_saving(waiting, tmp_path):
    assert waiting.model.names == ["H1", "H2"]
    assert [problem.kind for problem in waiting.problems] == ["no depth"] * 2
    ism.save_project(waiting, tmp_path / "project")
    assert repr(content(ism.open_project(tmp_path / "project"))) == repr(content(waiting))


def test_the_loop_replays_as_a_script_and_its_results_lapse_with_the_model(waiting, tmp_path):
    study = steps.map_migrate(waiting, ["H1", "H2"], ["H1 time", "H2 time"])
    assert rms_error(study.model, folded(), "H2") < 0.05
    assert study.migration.model is study.model
    study = steps.correct(steps.compare(study), "H1", line="E2")
    assert (study.migration, study.appraisal) == (None, None)
    assert study.residuals.rms == pytest.approx(0.001, rel=0.1)
    study = steps.fit(study, knot_spacing=220, locked=["H1"], watch=lambda _: None)
    assert study.appraisal.model is study.model
    assert steps.change_layer(study, "H1", velocity=2100).appraisal is None
    ism.export_script(study, tmp_path / "replay.py")
    replayed = runpy.run_path(str(tmp_path / "replay.py"))["study"]
    assert rms_error(replayed.model, study.model, "H2") < 1e-6
