"""Shapes, mass properties, standing poses and tipping angles."""

import math

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from support import DATA, G, needs_data, random_body, release

from rock3d import Block, InputError, Scene, simulate

SIZE = (0.1, 0.06, 0.4)


def box(turn=(0, 0, 0), shift=(0, 0, 0), size=SIZE):
    mesh = trimesh.creation.box(size)
    mesh.vertices = Rotation.from_rotvec(turn).apply(np.array(mesh.vertices)) + shift
    return mesh


def saved(mesh, path):
    mesh.export(path)
    return path


def test_cuboid():
    body = Block(size=("100 mm", "6 cm", 0.4), density=2692).body
    assert body.mass == pytest.approx(2692 * 0.0024)
    assert body.center_of_mass == pytest.approx([0, 0, 0.2])
    assert body.inertia == pytest.approx(body.mass / 12 * np.diag([0.1636, 0.17, 0.0136]))
    assert body.hull_vertices[:4, :2] == pytest.approx(
        np.array([(5, -3), (5, 3), (-5, 3), (-5, -3)]) / 100
    )


@pytest.mark.parametrize("sides", [3, 6, 64])
def test_regular_prism(sides):
    body = Block(sides=sides, diameter=2, height=5, mass=7).body
    angle = math.tau / sides
    assert body.volume == pytest.approx(5 * sides * math.sin(angle) / 2)
    assert body.inertia[2, 2] == pytest.approx(7 * (2 + math.cos(angle)) / 6)
    assert len(body.base) == sides
    assert body.tipping_angle(0) == pytest.approx(math.atan(math.cos(angle / 2) / 2.5))


def test_prism_on_a_given_outline():
    body = Block(base=[(1, 1), (1, 4), (7, 1)], height=2).body
    assert body.volume == pytest.approx(18)
    assert (np.linalg.inv(body.placement) @ [*body.center_of_mass, 1])[:3] == pytest.approx(
        [3, 2, 1]
    )


@pytest.mark.parametrize("seed", range(5))
def test_mass_properties_match_trimesh(seed):
    points = random_body(np.random.default_rng(seed))
    body, mesh = Block(vertices=points, density=1).body, trimesh.convex.convex_hull(points)
    assert body.volume == pytest.approx(mesh.volume)
    assert body.center_of_mass[2] == pytest.approx(mesh.center_mass[2])
    assert body.inertia == pytest.approx(mesh.moment_inertia, abs=1e-12)


def test_a_concave_mesh_weighs_its_solid_and_touches_with_its_hull(tmp_path):
    tube = trimesh.creation.annulus(0.3, 0.4, 2.0, sections=12)
    body = Block(mesh=saved(tube, tmp_path / "tube.obj"), density=1).body
    assert body.volume == pytest.approx(tube.volume, rel=1e-6)
    assert body.inertia == pytest.approx(tube.moment_inertia, abs=1e-7)
    assert (len(body.base), body.warnings) == (12, ())


@pytest.mark.parametrize("suffix", ["stl", "ply", "obj", "off"])
def test_a_mesh_rocks_like_the_cuboid(tmp_path, suffix):
    path = saved(box(shift=(50, -20, 7), size=(100, 60, 400)), tmp_path / f"box.{suffix}")
    run = release({"mesh": path, "units": "mm"}, 0.2)
    assert run.end_time == pytest.approx(release(SIZE, 0.2).end_time, abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_a_turned_single_precision_mesh_settles_on_one_flat_facet(tmp_path, seed):
    turn = np.random.default_rng(seed).uniform(-0.3, 0.3, 3) * [1, 1, 0]
    block = Block(mesh=saved(box(turn, (0.3, 0.1, 0.5)), tmp_path / "box.stl"))
    assert len(block.body.base) == 4
    assert block.body.center_of_mass[2] == pytest.approx(0.2, abs=1e-6)
    run = simulate(Scene(block=block, start={"tilt": 0.2}))
    landing = run.events.time[run.events.energy_after < 0.99 * run.events.energy_before[0]].iloc[0]
    assert (run.outcome, landing) == ("rest", pytest.approx(0.39857895, abs=1e-5))


def test_a_micrometre_ridge_is_kept():
    ridged = [*box().vertices, (0.01, -0.03, -0.2 - 1e-6), (0.01, 0.03, -0.2 - 1e-6)]
    assert np.ptp(Block(vertices=ridged).body.base[:, 0]) == pytest.approx(0.06)


def test_the_nearest_stable_facet_is_chosen_and_a_large_turn_is_flagged():
    lying = Block(vertices=box((0, math.radians(50), 0)).vertices).body
    assert lying.center_of_mass[2] == pytest.approx(0.05)
    assert "turned by 40.0" in lying.warnings[0]


@pytest.mark.parametrize("up", ["x", "y", "z", "-x", "-y", "-z"])
def test_up_axis(up):
    direction = np.eye(3)["xyz".index(up[-1])] * (-1 if up[0] == "-" else 1)
    square = np.linalg.svd([direction])[2][1:]
    body = Block(vertices=[*square, *-square, 4 * direction], up=up).body
    assert body.center_of_mass == pytest.approx([0, 0, 1])
    assert np.linalg.det(body.placement) == pytest.approx(1)


def test_gltf_has_y_up(tmp_path):
    body = Block(mesh=saved(box(size=(0.1, 0.4, 0.06)), tmp_path / "box.glb")).body
    assert body.center_of_mass[2] == pytest.approx(0.2)


def test_tipping_angles_of_a_cuboid_with_an_off_centre_mass():
    body = Block(size=SIZE, mass=2, center_of_mass=(0.02, 0, 0.1), inertia=(0.02, 0.02, 0.003)).body
    expected = np.arctan([0.3, 0.3, 0.7, 0.3 * math.sqrt(2)])
    assert body.tipping_angle(np.radians([0, 90, 180, 135])) == pytest.approx(expected)
    assert body.uplift_angle(0) == pytest.approx(expected[0])
    assert body.inertia == pytest.approx(np.diag([0.02, 0.02, 0.003]))


@pytest.mark.parametrize("azimuth", [0, 0.3])
def test_a_slow_push_topples_at_the_tipping_angle_not_the_uplift_angle(azimuth):
    outline = [(-0.2, 0), (0.02, 0), (0.2, 0.002), (0.2, 1), (-0.2, 1)]
    block = Block(vertices=[(x, y, z) for y in (-0.3, 0.3) for x, z in outline])
    lifts, tips = block.body.uplift_angle(azimuth), block.body.tipping_angle(azimuth)
    assert tips > 5 * lifts
    ramp = {"x": {"values": [0, -G], "dt": 2000}, "azimuth": azimuth}
    events = simulate(Scene(block=block, ground=ramp)).events
    uplifts = events.time[events.kind == "uplift"].to_numpy()
    assert np.arctan(uplifts[[0, -1]] / 2000) == pytest.approx([lifts, tips], rel=1e-4)
    assert events.kind.iloc[-1] == "overturn"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"size": SIZE, "center_of_mass": (0.06, 0, 0.2)}, "cannot stand"),
        ({"vertices": box().vertices @ [[1, 0, 0], [0, 1, 0], [0.5, 0, 1]]}, "cannot stand"),
        ({"vertices": box().vertices * [1, 1, 0]}, "no volume"),
        ({"vertices": [(0, 0, 0)] * 5}, "no volume"),
        ({"base": [(0, 0), (2, 0), (1, 0.5), (1, 2)], "height": 1}, "convex"),
        ({"size": SIZE, "mass": 1, "inertia": (1, 1, 3)}, "no body has this inertia"),
        ({"size": SIZE, "inertia": (1, 1, 1)}, "needs the mass"),
        ({"size": SIZE, "mass": 1, "density": 1}, "not both"),
        ({"size": SIZE, "sides": 3}, "exactly one"),
        ({"size": SIZE, "units": "mm"}, "does not go with size"),
        ({"sides": 5, "height": 1}, "diameter: is required"),
    ],
)
def test_bad_blocks(keys, message):
    with pytest.raises(InputError, match=message):
        Block(**keys)


@pytest.mark.parametrize(
    "content", [b"not a mesh", b"v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", b"v 0 0 0\nf 1 2 9\n"]
)
@pytest.mark.parametrize("suffix", ["obj", "stl", "ply", "glb"])
def test_damaged_meshes(tmp_path, content, suffix):
    (tmp_path / f"bad.{suffix}").write_bytes(content)
    with pytest.raises(InputError, match="bad"):
        Block(mesh=tmp_path / f"bad.{suffix}")


@needs_data
def test_the_scanned_rock():
    body = Block(mesh=DATA / "granite_rock" / "final_sp2_1.obj").body
    assert body.volume == pytest.approx(0.1241, abs=5e-5)
    assert (len(body.base), len(body.warnings)) == (3, 1)
    assert body.warnings[0].startswith("The base decides the answer")


@pytest.mark.parametrize(("height", "volume"), [(0.7, 0.16 + 0.008), (0.2, 0.16 - 0.008)])
def test_an_inside_out_part_is_a_cavity_only_within_another(tmp_path, height, volume):
    part = box(shift=(0, 0, height), size=(0.2, 0.2, 0.2))
    part.invert()
    body = Block(mesh=saved(box(size=(0.4, 0.4, 1)) + part, tmp_path / "parts.obj")).body
    assert body.volume == pytest.approx(volume)
    assert "2 separate surfaces" in body.warnings[-1]


def test_an_inertia_too_large_for_the_shape_is_flagged():
    assert "kg m2" in Block(size=SIZE, mass=6.48, inertia=(8.8, 9.2, 0.73)).body.warnings[0]
    assert Block(size=SIZE, mass=6.48, inertia=(0.088, 0.092, 0.0073)).body.warnings == ()
