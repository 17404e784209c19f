import io

import numpy as np
import pytest

import napari_ism as ism
from earths import line, plane, section
from napari_ism.plots import plans, sections

NAME = r"_$\frac$ <b>/.."


@pytest.fixture(scope="module")
def result():
    model = ism.LayerModel([ism.Layer(NAME, plane(500, 0.1), 2000)])
    return ism.forward_model(
        model, [section(line((-600, 0), (600, 0), name=NAME), lambda x, y: 0.5)]
    )


def test_plans_and_depth_sections_are_at_true_scale_with_north_up_and_depth_down(result):
    plan, depth = (
        plans.raypath_plan(result, NAME).axes[0],
        sections.depth_section(result, result.lines[0]).axes[0],
    )
    assert (plan.get_aspect(), plan.yaxis_inverted(), plan.xaxis_inverted()) == (1, False, False)
    assert (depth.get_aspect(), depth.yaxis_inverted()) == (1, True)


def test_the_time_plot_puts_the_modelled_times_over_the_traces(result):
    figure = sections.time_plot(result, result.sections[NAME])
    figure.savefig(io.BytesIO())
    axes = figure.axes[0]
    np.testing.assert_allclose(axes.lines[0].get_ydata(), 1000 * result.arrivals.time)
    assert axes.images[0].get_extent() == pytest.approx([-15, 1215, 798, -2])
    assert len(axes.get_legend().get_texts()) == 1


def test_names_stay_text_and_stay_in_the_folder(result, tmp_path):
    ism.write_forward(result, tmp_path / "out", plots="svg")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert [path.is_file() for path in (tmp_path / "out").iterdir()] == [True] * 5
