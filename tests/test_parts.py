"""Concave bodies as convex parts, against shapes whose answers are known."""

import logging
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy
import trimesh
from shapes import box, exported, fine, noisy, tombstone, tube, union

from rock3d import Block, InputError
from rock3d.bodies.body import hull_of
from rock3d.bodies.concave.decomposition import Decomposer
from rock3d.scene.parts import parts_of


def without(whole, *holes):
    for hole in holes:
        whole = trimesh.boolean.difference([whole, hole], engine="manifold")
    return whole


def table():
    legs = [box((0.05, 0.05, 0.72), x, y, 0.36) for x in (-0.55, 0.55) for y in (-0.35, 0.35)]
    return union(box((1.2, 0.8, 0.04), 0, 0, 0.73), *legs)


def shelves():
    bays = [box((0.76, 0.3, 0.33), 0, 0.01, 0.2 + 0.35 * number) for number in range(5)]
    return without(box((0.8, 0.3, 1.8)), *bays)


def ell():
    return union(box((1, 0.5, 0.4)), box((0.4, 0.5, 1), -0.3, 0, 0.5))


def niche():
    return without(box((1, 0.6, 2)), box((0.6, 0.4, 0.8), 0, 0.3, 1.2))


def vase():
    heights = np.linspace(0, 1, 25)
    outline = np.c_[0.2 + 0.08 * np.sin(9 * heights), heights]
    return trimesh.creation.revolve(np.vstack([(0, 0), outline, (0, 1)]), sections=48)


def terrain(height):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 21)] * 2, indexing="ij")
    index = np.arange(x.size).reshape(x.shape)
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], -1)
    faces = quads.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return trimesh.Trimesh(np.c_[x.ravel(), y.ravel(), height(x, y).ravel()], faces)


def block_of(mesh, folder, name="shape.obj", **keys):
    return Block(mesh=exported(mesh, folder / name), **keys)


def own_parts(block):
    """Qhull's hulls of the parts, in the block's own coordinates."""
    turn, shift = block.body.placement[:3, :3], block.body.placement[:3, 3]
    return [scipy.spatial.ConvexHull((it.vertices - shift) @ turn) for it in parts_of(block).hulls]


def landing(parts, x, y, start):
    """The height at which a point that falls from `start` meets a part, and the normal there."""
    found = [(-np.inf, None)]
    for part in parts:
        normals, rest = part.equations[:, :3], part.equations @ (x, y, 0, 1)
        up = normals[:, 2] > 1e-6
        heights = -rest[up] / normals[up, 2]
        if (rest + heights.min() * normals[:, 2]).max() < 1e-9 and heights.min() < start:
            found.append((heights.min(), normals[up][heights.argmin()]))
    return max(found, key=lambda pair: pair[0])


def assert_seated(block):
    hulls, whole = parts_of(block).hulls, scipy.spatial.ConvexHull(block.body.hull_vertices)
    corners = np.vstack([hull.vertices for hull in hulls])
    assert (corners @ whole.equations[:, :3].T + whole.equations[:, 3]).max() < 1e-11
    assert scipy.spatial.KDTree(corners).query(block.body.base)[0].max() < 1e-11
    for hull in hulls:
        assert len(hull.vertices) - len(hull.twin) / 2 + len(hull.normals) == 2


def test_a_convex_body_is_its_own_hull(tmp_path):
    boulder = noisy(trimesh.creation.icosphere(3), 0.003)
    blocks = [Block(size=(1, 2, 3)), block_of(box((1, 1, 2)), tmp_path)]
    for block in [*blocks, block_of(boulder, tmp_path), block_of(ell(), tmp_path, concavity=1)]:
        assert parts_of(block).hulls == (hull_of(block.body),)
        assert not parts_of(block).warnings
    assert [parts_of(block).error for block in blocks] == [0, 0]


DRAWN = {
    "table": (table, 5, (0.1, 0.2, 1.0), 0.75),
    "shelves": (shelves, 9, (0.37, 0.1, 1.0), 0.735),
    "ell": (ell, 2, (0.1, 0.1, 2.0), 0.4),
    "niche": (niche, 5, (0.1, 0.2, 1.5), 0.8),
    "tombstone": (tombstone, 2, (0.0, 0.1, 2.0), 0.2),
    "u": (lambda: without(box((1, 1, 1)), box((0.6, 2, 1), 0, 0, 0.8)), 3, (0.2, 0, 2), 0.3),
    "step": (lambda: union(box((2, 2, 0.5)), box((1, 1, 0.51))), 2, (0.6, 0, 2), 0.5),
}


@pytest.mark.parametrize("name", DRAWN)
def test_a_drawn_shape_is_divided_exactly(name, tmp_path):
    make, count, spot, height = DRAWN[name]
    block = block_of(mesh := make(), tmp_path, "shape.stl", position=(1, 2, 3), yaw=0.3, tilt=0.1)
    parts = own_parts(block)
    assert len(parts) == count
    assert sum(part.volume for part in parts) == pytest.approx(mesh.volume, rel=1e-6)
    found, normal = landing(parts, *spot)
    assert found == pytest.approx(height, abs=1e-7)  # the file is in single precision
    assert normal == pytest.approx((0, 0, 1), abs=1e-12)
    assert parts_of(block).error < 1e-6 and not parts_of(block).warnings
    assert_seated(block)


def test_rounding_leaves_no_films_on_a_shape_that_is_turned_in_its_file(tmp_path):
    mesh = fine(shelves(), 0.5).apply_transform(trimesh.transformations.euler_matrix(0, 0, 0.4))
    block = block_of(mesh, tmp_path, "turned.stl")
    assert len(parts := own_parts(block)) == 9
    assert sum(part.volume for part in parts) == pytest.approx(mesh.volume, rel=1e-4)
    assert_seated(block)


def test_convex_shells_are_used_as_they_are(tmp_path):
    shells = [box((1, 1, 0.2)), box((0.2, 0.2, 1), 0, 0, 0.6), box((0.8, 0.1, 0.1), 0, 0, 0.9)]
    block = block_of(trimesh.util.concatenate(shells), tmp_path)
    assert sorted(part.volume for part in own_parts(block)) == pytest.approx([0.008, 0.04, 0.2])
    assert parts_of(block).error < 1e-9


@pytest.mark.parametrize(
    ("make", "depth"),
    [
        (niche, 0.2),
        (lambda: union(box((1, 4, 0.6)), box((0.6, 4, 1), -0.2, 0, 0.5)), 0.4 / np.sqrt(2)),
        (tube, 0.1 * np.cos(np.pi / 48)),
    ],
)
def test_the_error_of_a_hull_is_the_depth_of_the_recess(make, depth, tmp_path):
    assert parts_of(block_of(make(), tmp_path, concavity=5)).error == pytest.approx(depth, rel=0.03)


def test_the_error_of_a_ring_is_how_far_the_parts_reach_into_its_bore(tmp_path):
    block = block_of(tube(), tmp_path, concavity="15 mm")
    meshes = [trimesh.Trimesh(part.points).convex_hull for part in own_parts(block)]
    points = np.vstack([trimesh.sample.sample_surface(it, 20_000, seed=1)[0] for it in meshes])
    reach = 0.1 - np.hypot(*points[:, :2].T).min()
    assert parts_of(block).error == pytest.approx(reach, rel=0.1)
    assert reach < 0.015 and len(meshes) <= 32


@pytest.mark.parametrize(
    "support",
    [{}, {"inset": 0.01}, {"trim": 0.013}, {"outline": [[0.1, 0.1], [-0.1, 0.1], [0, -0.1]]}],
)
def test_the_parts_of_a_scan_bear_as_its_hull_does(support, scanned):
    block = scanned.replace({"support": support})
    parts = parts_of(block)
    assert 1 < len(parts.hulls) <= 32 and parts.error < 0.0205 and not parts.warnings
    assert_seated(block)
    low = 0.05 * np.ptp(block.body.vertices[:, 2])
    assert max((hull.vertices[:, 2] > low).sum() for hull in parts.hulls) <= 64
    corners = np.vstack([hull.vertices for hull in parts.hulls])
    twin = Block(vertices=corners, center_of_mass=block.body.center_of_mass)
    azimuths = np.linspace(0, 6, 7)
    assert twin.body.tipping_angle(azimuths) == pytest.approx(block.body.tipping_angle(azimuths))


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    return block_of(noisy(vase(), 3e-4), tmp_path_factory.mktemp("scan"))


def test_a_study_divides_a_mesh_once_and_always_alike(scanned, monkeypatch, caplog, capfd):
    calls, within = [], Decomposer.within
    monkeypatch.setattr(Decomposer, "within", lambda *given: calls.append(1) or within(*given))
    keys = {"support.trim": 0.013}
    expected = parts_of(scanned.replace(keys))
    block = Block(mesh=scanned.mesh.path).replace(keys)
    changes = [{}, {"scale": 1.02}, {"support.inset": 0.005}, {"position": (0, 0, 1), "tilt": 1}]
    calls.clear(), caplog.clear()
    with caplog.at_level(logging.WARNING, "rock3d"), ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda change: parts_of(block.replace(change)), changes))
    assert len(calls) == len(caplog.records) == 1
    assert capfd.readouterr() == ("", "")
    for first, second in zip(found[0].hulls, expected.hulls, strict=True):
        assert np.array_equal(first.vertices, second.vertices)


def test_a_simplified_scan_is_measured_against_the_real_surface(tmp_path, monkeypatch):
    monkeypatch.setattr("rock3d.bodies.concave.simplifying._VERY_FINE", 1000)
    block = block_of(mesh := noisy(fine(ell(), 0.06), 2e-4), tmp_path, position=(0, 0, 0))
    parts, error = own_parts(block), parts_of(block).error
    gaps = [(np.c_[mesh.vertices, np.ones(len(mesh.vertices))] @ it.equations.T) for it in parts]
    assert np.abs(np.min([gap.max(axis=1) for gap in gaps], axis=0)).max() < 1.05 * error < 0.021
    assert_seated(block)


def test_an_inset_that_removes_the_legs_is_reported(tmp_path):
    block = block_of(table(), tmp_path, support={"inset": 0.01})
    assert_seated(block)
    assert parts_of(block).error < 1e-9 and not parts_of(block).warnings
    assert_seated(wide := block.replace({"support.inset": 0.15}))
    assert "removes a thin leg" in parts_of(wide).warnings[0]


def test_a_tolerance_that_is_not_met_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr("rock3d.bodies.concave.decomposition.MOST_PARTS", 3)
    parts = parts_of(block_of(table(), tmp_path, concavity="1 mm"))
    assert len(parts.hulls) <= 3 and parts.error > 0.1
    assert "over the 1 mm of block.concavity" in parts.warnings[0]


@pytest.mark.parametrize("is_inverted", [False, True])
def test_fixed_terrain_is_touched_on_its_surface(is_inverted, tmp_path):
    def height(x, y):
        return 0.4 * x**2 + 0.1 * y

    mesh = terrain(height)
    if is_inverted:
        mesh.invert()
    block = block_of(mesh, tmp_path, fixed=True, position=(0, 0, 0), concavity="20 mm")
    parts, error = own_parts(block), parts_of(block).error
    spots = np.random.default_rng(0).uniform(-0.99, 0.99, (100, 2))
    gaps = [landing(parts, x, y, 9)[0] - height(x, y) for x, y in spots]
    assert error < 0.02 and min(gaps) > -1e-3 and max(gaps) < 1.3 * error + 1e-3  # 1.3 is its slope
    assert not parts_of(block).warnings
    assert [text[:28] for text in block.body.warnings] == ["shape.obj is an open surface"]


def test_a_fixed_sheet_is_solid_behind_its_faces(tmp_path):
    wall = terrain(lambda x, y: 0 * x)
    wall.vertices = wall.vertices[:, [2, 0, 1]]
    block = block_of(wall, tmp_path, fixed=True, position=(0, 0, 0))
    (part,) = own_parts(block)
    assert part.max_bound == pytest.approx((0, 1, 1)) and part.min_bound[0] < -0.1
    assert "toward (-1, 0, 0)" in block.body.warnings[0]


@pytest.mark.parametrize("fixed", [False, True])
def test_an_open_surface_with_no_back_says_that_its_hull_is_used(fixed, tmp_path):
    mesh = terrain(lambda x, y: 0 * x)
    x, y, _ = mesh.vertices.T
    mesh.vertices = np.c_[np.cos(3 * x), np.sin(3 * x), y]
    parts = parts_of(block_of(mesh, tmp_path, fixed=fixed, position=(0, 0, 0)))
    assert len(parts.hulls) == 1
    assert not fixed or parts.warnings[0].startswith("Do not rely on this run")


def test_a_placed_scan_is_warned_about_its_base_only_while_it_bears_on_it(tmp_path):
    rough = block_of(noisy(fine(box((0.2, 0.2, 0.6)), 0.03), 5e-4), tmp_path, position=(0, 0, 1))
    assert any("The base decides" in text for text in rough.body.warnings)
    for change in ({"tilt": 0.5}, {"fixed": True}):
        assert not rough.replace(change).body.warnings


def test_concavity_is_for_meshes():
    with pytest.raises(InputError, match="concavity: does not go with size"):
        Block(size=(1, 1, 1), concavity=0.1)
