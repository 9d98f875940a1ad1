"""What a scan hides: floors, noise in the base, a slope, and the solid inside a cloud."""

import json
import re

import numpy as np
import pytest
import trimesh
from shapes import box, cloud, exported, fine, noisy, on_floor, tombstone, tube, union
from support import DATA, needs_data

from rock3d import Block, Scene, simulate

AROUND = np.radians(np.arange(0, 360, 5))
COLUMN = (0.2, 0.2, 1.0)


def least_slope(block):
    return np.tan(block.body.tipping_angle(AROUND).min())


def warning(block, words):
    return next((text for text in block.body.warnings if words in text), None)


def as_advised(block, words):
    """With the keys that a warning suggests."""
    keys = re.findall(r'(support\.trim|up) = ("[^"]*"|\[[^]]*\])', warning(block, words))
    return block.replace({key: json.loads(value) for key, value in keys})


def pulse(amplitude):
    return {"x": {"pulse": "sine", "amplitude": amplitude, "period": 0.8}}


FLOORS = {
    "level": lambda: on_floor(0.4),
    "narrow": lambda: on_floor(0.15),
    "too wide to cap": lambda: on_floor(1.0),
    "on one side": lambda: on_floor(0.3, shift=7),
    "noisy": lambda: noisy(on_floor(0.4), 1e-3),
    "bumpy": lambda: on_floor(0.5, bumps=0.004),
    "sloping": lambda: noisy(on_floor(0.4, slope=0.04), 3e-4),
    "wide and sloping": lambda: on_floor(1.0, slope=0.03),
    "wide and inside out": lambda: trimesh.Trimesh(
        on_floor(1.0).vertices, on_floor(1.0).faces[:, ::-1]
    ),
    "a closed slab": lambda: union(box((0.8, 0.8, 0.008)), box((0.2, 0.2, 1.008))),
    "a part of its own": lambda: (
        box(COLUMN) + trimesh.Trimesh([(-1, -1, 0), (1, -1, 0), (0, 1, 0)], [(0, 1, 2)])
    ),
}


@pytest.mark.parametrize("kind", FLOORS)
def test_a_floor_is_noticed_and_the_advice_removes_it(tmp_path, kind):
    block = Block(mesh=exported(FLOORS[kind](), tmp_path / "a.obj"), up="z")
    block = as_advised(block, "piece of floor")
    assert least_slope(block) == pytest.approx(0.2, rel=0.03)
    assert block.body.volume == pytest.approx(0.04, rel=0.02)
    assert not any(re.search("floor|decides|hull", text) for text in block.body.warnings)
    assert simulate(Scene(block=block, ground=pulse("0.5 g"))).outcome == "overturned"


def test_a_floor_that_a_trim_leaves_in_part_is_still_noticed(tmp_path):
    mesh = exported(FLOORS["a closed slab"](), tmp_path / "a.obj")
    block = as_advised(Block(mesh=mesh, support={"trim": "3 mm"}), "piece of floor")
    assert least_slope(block) == pytest.approx(0.2, rel=0.01)


def test_a_pebble_above_the_cut_is_no_foot(tmp_path):
    mesh = union(box((0.8, 0.8, 0.005)), box(COLUMN), box((0.03, 0.03, 0.0101), 0.3, 0, 0.006))
    block = Block(mesh=exported(mesh, tmp_path / "a.obj"), support={"trim": "10 mm"})
    assert block.body.tipping_angle(0) == pytest.approx(np.arctan(0.1 / 0.495))
    assert warning(block, "1 small pieces")


def legs():
    return [box((0.05, 0.05, 0.7), x, y, 0.35) for x in (-0.3, 0.3) for y in (-0.2, 0.2)]


SOUND = {
    "tombstone": tombstone,
    "tube": tube,
    "table": lambda: union(box((0.7, 0.5, 0.02), 0, 0, 0.7), *legs()),
    "low shelf": lambda: union(box((0.6, 0.4, 0.005), 0, 0, 0.04), *legs()),
    "bucket": lambda: trimesh.creation.revolve(
        [(0, 0), (0.15, 0), (0.2, 0.5), (0.198, 0.5), (0.148, 0.002), (0, 0.002)]
    ),
    "plinth": lambda: union(box((0.4, 0.4, 0.03)), box((0.1, 0.1, 1.0))),
    "star": lambda: union(box((0.8, 0.04, 0.01)), box((0.04, 0.8, 0.01)), box((0.05, 0.05, 1))),
    "cone": lambda: trimesh.creation.cone(0.3, 0.8),
    "chamfer": lambda: union(box((0.196, 0.196, 0.5)), box(COLUMN, 0, 0, 0.502)).convex_hull,
}


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_model_gets_no_warning(tmp_path, kind):
    assert not Block(mesh=exported(SOUND[kind](), tmp_path / "a.obj"), up="z").body.warnings


@pytest.mark.parametrize("noise", [2e-4, 1e-3])
@pytest.mark.parametrize("slope", [0, 0.05])
@pytest.mark.parametrize("seed", range(3))
def test_noise_in_a_base_is_noticed_and_the_advice_stills_it(tmp_path, noise, slope, seed):
    mesh = noisy(fine(box(COLUMN), 0.07), noise, seed)
    mesh.apply_transform(trimesh.transformations.rotation_matrix(slope, (1, 0, 0)))
    block = Block(mesh=exported(mesh, tmp_path / "a.obj"))
    assert len(block.body.base) == 3
    block = as_advised(block, "The base decides")
    assert least_slope(block) == pytest.approx(0.2, rel=0.04)
    assert not block.body.warnings
    assert simulate(Scene(block=block, ground=pulse("0.17 g"))).impacts == 0


def test_a_trim_across_a_sloping_base_says_that_the_body_leans(tmp_path):
    mesh = box(COLUMN).apply_transform(trimesh.transformations.rotation_matrix(0.04, (1, 0, 0)))
    block = Block(mesh=exported(mesh, tmp_path / "a.obj"), support={"trim": "10 mm"})
    assert least_slope(block) < 0.17
    assert least_slope(as_advised(block, "slopes by 2.3 deg")) == pytest.approx(0.1 / 0.495, 1e-3)


def test_a_rounded_underside_is_not_called_flat(tmp_path):
    rock = noisy(trimesh.creation.icosphere(4).apply_scale((0.5, 0.4, 0.3)), 1e-4)
    assert warning(Block(mesh=exported(rock, tmp_path / "a.obj"), up="z"), "more stable than it is")


def test_a_figure_that_cannot_stand_is_said_to_be_laid_down(tmp_path):
    figure = noisy(fine(union(box((0.1, 0.1, 1.0)), box((0.5, 0.2, 0.2), 0.2, 0, 0.9)), 0.2), 1e-3)
    block = Block(mesh=exported(figure, tmp_path / "a.obj"), up="z")
    assert warning(block, "laid down").startswith("Do not rely")


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_an_inside_out_part_is_a_cavity_only_within_the_solid(tmp_path, is_mirrored):
    shelf = union(
        box((0.4, 0.4, 0.05)), box((0.05, 0.4, 1), -0.175, 0, 0.5), box((0.4, 0.4, 0.05), 0, 0, 1)
    )
    vase, cavity = box((0.2, 0.2, 0.3), 0, 0, 0.2), box((0.03, 0.2, 0.5), -0.175, 0, 0.5)
    cavity.invert()
    if is_mirrored:
        vase.invert()
    body = Block(mesh=exported(shelf + vase + cavity, tmp_path / "a.obj")).body
    assert body.volume == pytest.approx(shelf.volume + 0.012 - 0.003)


@pytest.mark.parametrize("shape", [tombstone, tube])
def test_a_cloud_gets_its_solid_and_stands_on_its_own_points(tmp_path, shape):
    mesh = shape()
    points = np.vstack([cloud(mesh, 12_000), [(0.9, 0, -0.2)]]) + np.array([5e5, 4e6, 300])
    np.savetxt(tmp_path / "a.xyz", points, "%.5f")
    block = Block(mesh=tmp_path / "a.xyz", density=1)
    assert block.body.volume == pytest.approx(mesh.volume, rel=0.02)
    assert block.body.center_of_mass[2] == pytest.approx(mesh.center_mass[2], abs=0.003)
    assert np.diag(block.body.inertia) == pytest.approx(np.diag(mesh.moment_inertia), rel=0.03)
    # The points miss the base's very rim by up to their spacing.
    reach, spacing = least_slope(block) * mesh.center_mass[2], (mesh.area / 12_000) ** 0.5
    assert -spacing < reach - mesh.extents[1] / 2 < 1e-3
    assert warning(block, "1 stray points") and not warning(block, "Do not rely")


def test_a_cloud_with_a_floor_and_no_underside(tmp_path):
    block = Block(mesh=exported(cloud(on_floor(0.4), 12_000, 5e-4), tmp_path / "a.ply"), up="z")
    block = as_advised(block, "piece of floor")
    assert block.body.volume == pytest.approx(0.04, rel=0.04)
    assert -((1.44 / 12_000) ** 0.5) < 0.5 * least_slope(block) - 0.1 < 2e-3


def seen_from_one_side(points):
    return points[points[:, 0] > 0]


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (cloud(tombstone(), 600), "Do not rely.*too coarse"),
        (seen_from_one_side(cloud(box((0.4, 0.4, 0.6)), 4000)), "Do not rely.*gaps"),
        (np.random.default_rng(0).random((2000, 3)), "convex hull"),
        (cloud(tombstone(), 100), "convex hull"),
    ],
)
def test_a_cloud_that_gives_no_sure_solid_says_so(tmp_path, points, words):
    assert re.search(words, Block(mesh=exported(points, tmp_path / "a.ply")).body.warnings[0])


@needs_data
def test_the_real_cloud_has_the_volume_of_the_real_mesh():
    mesh, points = (Block(mesh=DATA / "granite_rock" / name) for name in ("SP1.ply", "SP2.ply"))
    assert points.body.volume == pytest.approx(mesh.body.volume, rel=0.03)
    assert points.body.center_of_mass[2] == pytest.approx(mesh.body.center_of_mass[2], abs=0.003)
    assert warning(mesh, "The base decides") and warning(points, "The base decides")


def cabinet(foot):
    feet = [box((0.04, 0.04, 0.1), x, y, 0.05) for x in (-0.33, 0.33) for y in (-0.155, 0.155)]
    return union(box((0.8, 0.45, 1.8), 0, 0, 0.9 + foot), *feet)


def test_the_feet_in_a_cloud_with_no_underside_are_not_strays(tmp_path):
    points = cloud(cabinet(0.04), 56_000, 1e-3)
    is_unseen = (np.abs(points[:, 2] - 0.04) < 0.004) | (points[:, 2] < 0.002)
    block = Block(mesh=exported(points[~is_unseen], tmp_path / "a.ply"))
    assert least_slope(block) == pytest.approx(0.175 / 0.94, rel=0.06)


def test_a_drawn_model_on_low_glides_is_not_told_to_cut_them_off(tmp_path):
    assert not Block(mesh=exported(cabinet(0.003), tmp_path / "a.stl")).body.warnings


@pytest.mark.parametrize("is_cloud", [False, True])
def test_a_loose_stone_that_would_hold_the_body_up_is_noticed(tmp_path, is_cloud):
    mesh = box(COLUMN) + box((0.1, 0.1, 0.1), 0.4, 0, 0.05)
    block = Block(mesh=exported(cloud(mesh, 3000) if is_cloud else mesh, tmp_path / "a.ply"))
    assert warning(block, "2 pieces that do not touch").startswith("Do not rely")
    assert not warning(
        Block(mesh=exported(box(COLUMN) + box(COLUMN, 0.2, 0, 0.5), tmp_path / "b.ply")), "touch"
    )


def test_map_coordinates_in_single_precision_are_noticed(tmp_path):
    stone = box((0.6, 0.3, 1), 5e5, 4.1e6, 100)
    assert warning(Block(mesh=exported(stone, tmp_path / "a.stl")), "steps of 250 mm")
    assert not Block(mesh=exported(stone, tmp_path / "a.obj")).body.warnings


def test_a_part_written_as_its_front_and_its_back_counts_once(tmp_path):
    back = box(COLUMN)
    back.invert()
    block = Block(mesh=exported(box(COLUMN) + back, tmp_path / "a.obj"))
    assert block.body.volume == pytest.approx(0.04)


def test_a_level_scan_with_a_slanting_bottom_is_not_told_to_turn(tmp_path):
    mesh = box(COLUMN)
    mesh.vertices[:, 2] += 0.05 * mesh.vertices[:, 0] * (mesh.vertices[:, 2] == 0)
    block = Block(mesh=exported(mesh, tmp_path / "a.obj"), support={"trim": 0.02})
    assert not block.body.warnings


def test_the_slope_of_a_floor_is_told_after_a_trim_has_removed_it(tmp_path):
    mesh = exported(FLOORS["wide and sloping"](), tmp_path / "a.obj")
    assert warning(Block(mesh=mesh, up="z", support={"trim": 0.1}), "slopes by 1.7 deg")
