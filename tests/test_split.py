"""A mesh file of several solids as an assembly."""

import json

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from shapes import box, exported

from rock3d import Block, InputError, Scene
from rock3d.bodies.body import hull_of
from rock3d.scene.layout import is_placed, layout_of
from rock3d.scene.parts import parts_of
from rock3d.scene.scene import names_of, scene_warnings
from rock3d.scene.section import pack, unpack
from scenes.command.mesh_info import mesh_info, mesh_rows


def voussoirs(count=9, steps=1):
    """Each has a joint on its neighbour, and `steps` facets along its curves."""
    found = []
    for number in range(count):
        angles = np.pi * (number * steps + np.arange(steps + 1)) / (count * steps)
        ring = np.c_[np.cos(angles), np.sin(angles)]
        inner = np.arange(steps)
        outer = inner + steps + 1
        faces = np.r_[np.c_[inner, outer, outer + 1], np.c_[inner, outer + 1, inner + 1]]
        stone = trimesh.creation.extrude_triangulation(np.r_[ring, 1.2 * ring], faces, 0.5)
        found.append(trimesh.Trimesh(stone.vertices[:, [0, 2, 1]], stone.faces[:, ::-1]))
    return found


def bricks():
    """A cube of 27, one of which touches no air."""
    return [box((1, 1, 1), *(np.array(at) + 0.5)) for at in np.ndindex(3, 3, 3)]


def file_of(solids, folder, name="all.stl", welded=False):
    mesh = trimesh.util.concatenate(solids)
    if welded:
        mesh.merge_vertices()
    return exported(mesh, folder / name)


def scene_of(*blocks):
    return Scene(model="friction", block=list(blocks), contact={"friction": 0.6})


def centres(scene):
    layout = layout_of(scene)
    return np.array([body.center_of_mass for body in layout.bodies]) + layout.shifts


@pytest.mark.parametrize("make", [voussoirs, bricks])
@pytest.mark.parametrize(
    ("name", "welded"), [("a.stl", False), ("a.obj", False), ("a.obj", True), ("a.glb", True)]
)
def test_solids_that_touch_stay_apart_and_in_place(make, name, welded, tmp_path):
    solids = make()
    mesh = file_of(solids, tmp_path, name, welded)
    scene = scene_of({"mesh": mesh, "split": True, "name": "stone", "up": "z"})
    assert names_of(scene) == tuple(f"stone {number + 1}" for number in range(len(solids)))
    assert all(is_placed(scene, number) for number in range(len(solids)))
    assert centres(scene) == pytest.approx(np.array([it.center_mass for it in solids]), abs=1e-6)
    masses = [block.body.mass for block in scene.blocks]
    assert masses == pytest.approx([2700 * it.volume for it in solids], rel=1e-5)
    assert not scene_warnings(scene)


def test_a_voussoir_with_a_slight_curve_is_one_convex_part(tmp_path):
    scene = scene_of({"mesh": file_of(voussoirs(18, 2), tmp_path), "split": True})
    for block in scene.blocks[:3]:
        assert parts_of(block).hulls == (hull_of(block.body),)
        assert parts_of(block).error == pytest.approx(1 - np.cos(np.radians(5)), rel=0.03)


@pytest.mark.parametrize("position", [None, (1.0, 2.0, 3.0)])
def test_the_whole_file_is_scaled_turned_and_placed(position, tmp_path):
    solids = [it.apply_translation((5, 0, 7)) for it in voussoirs(4)]
    turn = Rotation.from_rotvec((0.2, -0.1, 0.7))
    keys = {"height": 2.4, "attitude": tuple(turn.as_quat()), "position": position}
    scene = scene_of({"mesh": file_of(solids, tmp_path), "split": True, **keys})
    lowest = min(turn.apply(2 * it.vertices)[:, 2].min() for it in solids)
    expected = turn.apply([2 * it.center_mass for it in solids]) + (position or (0, 0, -lowest))
    assert centres(scene) == pytest.approx(expected, abs=1e-5)


def test_parts_can_be_named_and_fixed_one_by_one(tmp_path):
    solids = voussoirs(3)
    keys = {"mesh": file_of(solids, tmp_path), "position": (0, 0, 0)}
    scene = scene_of(
        {**keys, "part": 0, "fixed": True, "name": "abutment"}, {**keys, "part": 1, "mass": 5}
    )
    assert names_of(scene) == ("abutment", None) and scene.blocks[1].body.mass == 5
    assert centres(scene) == pytest.approx(
        np.array([it.center_mass for it in solids[:2]]), abs=1e-6
    )
    with pytest.raises(InputError, match=r"part: .* no part 3; its solids run from 0 to 2"):
        Block(**keys, part=3)


def test_a_block_listed_after_a_split_stands_on_its_last_solid(tmp_path):
    mesh = file_of([box((1, 1, 1)), box((1, 1, 2), 3, 0, 1)], tmp_path)
    scene = scene_of({"mesh": mesh, "split": True}, {"size": (0.2, 0.2, 1)})
    assert not is_placed(scene, 2) and centres(scene)[2] == pytest.approx((3, 0, 2.5))


@pytest.mark.parametrize("gap", [0, 1])
@pytest.mark.parametrize("is_inverted", [False, True])
def test_a_cavity_is_no_part(gap, is_inverted, tmp_path):
    cavity = box((0.5, 0.5, 0.5), 0, 0, 0.5)
    cavity.invert()
    solids = [cavity, box((1, 1, 1), 1 + gap, 0, 0.5), box((1, 1, 1))]
    for solid in solids if is_inverted else ():
        solid.invert()
    scene = scene_of({"mesh": file_of(solids, tmp_path), "split": True})
    assert [block.body.volume for block in scene.blocks] == pytest.approx([1, 0.875])


def test_solids_that_cannot_be_told_apart_are_reported(tmp_path):
    solids = voussoirs(5)
    solids[2].invert()
    scene = scene_of({"mesh": file_of(solids, tmp_path), "split": True})
    assert any("could not be told apart" in text for text in scene_warnings(scene))
    alone = scene_of({"mesh": file_of(solids[:1], tmp_path), "split": True})
    assert "holds one solid" in scene_warnings(alone)[0]


def test_a_packed_scene_needs_no_file(tmp_path):
    path, arrays = file_of(voussoirs(), tmp_path), {}
    scene = scene_of({"mesh": path, "split": True})

    def store(array):
        arrays[name := str(len(arrays))] = array
        return name

    text = json.dumps(pack(scene, store))
    path.unlink()
    again = Scene(**unpack(json.loads(text), arrays))
    assert again == scene and np.array_equal(centres(again), centres(scene))


@pytest.mark.parametrize("name", ["a.stl", "a.obj"])
def test_an_unsplit_file_is_one_body_and_points_to_split(name, tmp_path):
    solids = voussoirs()
    block = Block(mesh=file_of(solids, tmp_path, name), up="z")
    assert block.body.volume == pytest.approx(sum(it.volume for it in solids))
    assert any("split = true" in text for text in block.body.warnings)
    found = mesh_info(block)
    assert found["solids"][3]["low"] == pytest.approx(solids[3].bounds[0], abs=1e-6)
    assert "part 8" in dict(mesh_rows(found))


@pytest.mark.parametrize(
    "keys",
    [
        {"mass": 1},
        {"center_of_mass": (0, 0, 1)},
        {"inertia": (1, 1, 1), "density": 1},
        {"count": 2},
        {"support": {"inset": 0.01}},
        {"part": 0},
    ],
)
def test_what_is_for_one_solid_is_refused(keys, tmp_path):
    with pytest.raises(InputError, match=f"{next(iter(keys))}: is for one solid"):
        Block(mesh=file_of(voussoirs(3), tmp_path), split=True, **keys)
