"""A small study that holds one of everything, and a way to compare two."""

import numpy as np

import napari_ism as ism
from earths import CENTRE, centred_grid, cube, line, plane, section, stack
from napari_ism import steps
from napari_ism.workflows.project.codec import encode
from napari_ism.workflows.references import digest_of

SMALL, SHORT = centred_grid(9, 8, (100.0, 90.0)), ism.Axis(0.2, 0.004, 40)


def everything():
    well = ism.Well(
        "W-1",
        path=[(0, *CENTRE, 0), (900, *CENTRE, 900)],
        tops={"H1": 310},
        checkshots=[(0, 0), (900, 0.8)],
        logs={"GR": np.array([(10, 40.0), (20, np.nan)])},
    )
    items = [
        stack((plane(300, 0.05, grid=SMALL), plane(2000, grid=SMALL), 0.2), (700, 3000), unit="ft"),
        section(line((-200, 0), (200, 0), 9, "Süd '1'"), lambda x, y: 0.3, axis=SHORT),
        cube(centred_grid(3, 2), lambda x, y: 0.3, axis=SHORT),
        ism.Points(SMALL.corners, [1.0, 2, 3, 5], breaks=(2,)),
        well,
    ]
    study = steps.track(steps.add(ism.Study(), items), "H1", "Süd '1'", CENTRE, 0.3)
    study = steps.change_layer(steps.grid(study, "points", "H1"), "H2", rule="conformable")
    study = steps.add_faults(study, "H2", [CENTRE + np.array([(0, -900), (50, 900)])])
    return steps.forward(steps.tie(study, "H1", 400), straight=True)


def content(study):
    """Every field, with each array as the digest of its bytes."""
    return encode(study, digest_of)
