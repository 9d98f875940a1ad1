"""The short cuts by which a study makes each sample's body and scene, against the general ways."""

import math

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import rock3d
from impact import tiers
from rock3d import InputError, Scene
from rock3d.bodies import insets
from rock3d.bodies.body import hull_of
from rock3d.bodies.hull import Hull
from rock3d.bodies.wrapping import wrapped
from rock3d.scene.section import given_keys

CLOUD = np.random.default_rng(0).normal(size=(30, 3))
BLOCKS = {
    "cuboid": {"size": (0.1, 0.06, 0.4)},
    "inset": {"size": (0.1, 0.06, 0.4), "support": {"inset": 0.003}},
    "prism": {"sides": 7, "diameter": 0.1, "height": 0.4, "support": {"inset": 0.002}},
    "bump": {"size": (0.1, 0.06, 0.4), "imperfection": {"bump": {"height": 1e-5}}},
    "rock": {"vertices": CLOUD * (1, 1, 0.5)},
}


@pytest.mark.parametrize("name", BLOCKS)
def test_a_body_made_in_python_runs_to_the_bit_as_one_made_in_compiled_code(name, monkeypatch):
    found = []
    for patience in (math.inf, -1.0):
        monkeypatch.setattr(tiers, "_PATIENCE", patience)
        scene = Scene(block=BLOCKS[name], start={"tilt": 0.1, "azimuth": 0.3}, duration=2)
        run, body = rock3d.simulate(scene), scene.block.body
        found.append((run.summary(), body.inertia.tolist(), hull_of(body).normals.tolist()))
    assert found[0] == found[1] and run.impacts


def test_wrapping_gives_the_hull_that_qhull_does_or_none():
    rng, cube, taken = np.random.default_rng(1), np.indices((2, 2, 2)).reshape(3, 8).T * 1.0, 0
    for trial in range(200):
        points = rng.normal(size=(rng.integers(4, 40), 3)) if trial % 2 else cube
        points = Rotation.random(random_state=trial).apply(points * rng.uniform(0.1, 3, 3))
        if trial % 4 == 2:
            points += 10.0 ** rng.integers(-16, -3) * rng.normal(size=points.shape)
        if not (fields := wrapped(points, 0.0)):
            continue
        hull, theirs, taken = Hull(*fields), ConvexHull(points), taken + 1
        assert np.array_equal(hull.vertices, points[np.sort(theirs.vertices)])
        assert (hull.normals @ theirs.equations[:, :3].T).max(axis=0) == pytest.approx(1, abs=1e-9)
        assert (hull.normals @ theirs.equations[:, :3].T).max(axis=1) == pytest.approx(1, abs=1e-9)
    assert taken > 150


@pytest.mark.parametrize("points", [np.zeros((5, 3)), CLOUD * (1, 1, 0), CLOUD * np.nan])
def test_wrapping_leaves_what_is_no_solid_to_qhull(points):
    assert wrapped(points, 0.0) is None


@pytest.mark.parametrize("name", ["inset", "prism"])
def test_sliding_corners_inward_gives_the_intersection_of_the_shifted_planes(name, monkeypatch):
    slid = hull_of(Scene(block=BLOCKS[name]).block.body).vertices
    monkeypatch.setattr(insets, "MOST_POINTS", 0)
    cut = hull_of(Scene(block=BLOCKS[name]).block.body).vertices
    assert len(slid) == len(cut)
    assert np.linalg.norm(slid[:, None] - cut, axis=2).min(axis=0).max() < 1e-14


@pytest.mark.parametrize(
    "changes",
    [
        {"start.tilt": "5 deg"},
        {"block.size.x": 0.2, "duration": 1},
        {"block.support.inset": "1 mm", "impact.material_factor": 0.9},
        {"gravity": 1.62, "ground.x": {"pulse": "sine", "amplitude": 1, "period": 1}},
    ],
)
def test_a_changed_copy_is_the_scene_that_its_keys_make(changes):
    scene = Scene(block=BLOCKS["cuboid"], start={"tilt": 0.1}, duration=2)
    before, copy = rock3d.simulate(scene).summary(), scene.replace(changes)
    anew = Scene(**copy.to_dict())
    assert list(given_keys(copy)) == list(given_keys(Scene(**given_keys(copy))))
    assert rock3d.simulate(copy).summary() == rock3d.simulate(anew).summary() != before
    assert rock3d.simulate(scene).summary() == before


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"block.size.x": -1}, "block.size"),
        ({"duration": "3 kg"}, "duration"),
        ({"model": "bed"}, "bed"),
        ({"block.support.inset": 1}, "inset"),
    ],
)
def test_a_changed_copy_is_checked_whole(changes, key):
    with pytest.raises(InputError, match=key):
        Scene(block=BLOCKS["cuboid"], start={"tilt": 0.1}).replace(changes)


def test_an_archive_whose_hull_points_past_its_vertices_is_refused(tmp_path):
    scene = Scene(block=BLOCKS["cuboid"], start={"tilt": 0.1}, duration=0.1)
    run = rock3d.simulate(scene)
    hull = hull_of(run.bodies[0])
    vars(hull)["corners"] = hull.corners + 10**6
    run.save(tmp_path)
    with pytest.raises(InputError, match=r"run\.npz"):
        rock3d.load_run(tmp_path / "run.npz")
