"""A mesh's scale, and [block.support]: against closed forms, and in every model."""

import math

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from shapes import box, exported, fine, noisy, tube, union
from support import DATA, needs_data

import rock3d
import viewers
from rock3d import Block, InputError, Scene, simulate

SIZE = (0.2, 0.5, 1.0)
QUARTERS = np.radians([0, 90, 180, 270])
MODELS = {
    "rigid": {},
    "stack": {},
    "bed": {"bed": {"stiffness": 5e8, "damping": 2e6}},
    "friction": {"contact": {"friction": 1.0}},
}


@pytest.fixture
def slab(tmp_path):
    return exported(box(SIZE), tmp_path / "slab.obj")


def slopes(block):
    return np.tan(block.body.tipping_angle(QUARTERS))


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({"scale": 0.37}, 0.37),
        ({"scale": 370, "units": "mm"}, 0.37),
        ({"height": "60 cm"}, 0.6),
        ({"height": "60 cm", "units": "ft"}, 0.6),
        ({"height": 1.0, "up": "y"}, 2.0),
    ],
)
def test_a_mesh_takes_a_scale_or_a_height(slab, keys, factor):
    block = Block(mesh=slab, **keys)
    assert block.body.volume == pytest.approx(0.1 * factor**3)
    assert not block.body.warnings
    assert Block(**block.to_dict()).body.volume == block.body.volume


def test_a_trimmed_pyramid_is_a_frustum():
    apex_down = [(0, 0, 0), *((x, y, 1) for x in (-0.5, 0.5) for y in (-0.5, 0.5))]
    body = Block(vertices=apex_down, support={"trim": 0.4}).body
    assert body.volume == pytest.approx((1 - 0.4**3) / 3)
    height = 0.75 * (1 - 0.4**4) / (1 - 0.4**3) - 0.4
    assert np.tan(body.tipping_angle(QUARTERS)) == pytest.approx(0.2 / height)


@pytest.mark.parametrize("seed", range(8))
def test_a_trim_agrees_with_a_boolean_cut(tmp_path, seed):
    """Feet, hollows and a ring give a cut of several loops."""
    rng = np.random.default_rng(seed)
    feet = [box((0.1, 0.1, 0.3), x, y, 0.1) for x in (-0.2, 0.2) for y in (-0.2, 0.2)]
    mesh = noisy(fine(union(tube(), box((0.6, 0.6, 0.1), 0, 0, 0.25), *feet), 0.3), 1e-3, seed)
    mesh.apply_translation(rng.uniform(-50, 50, 3))
    trim, low = rng.uniform(0.01, 0.4), mesh.bounds[0]
    room = trimesh.creation.box(bounds=[low + np.array([-1, -1, trim]), low + 5])
    truth = trimesh.boolean.intersection([mesh, room], engine="manifold")
    body = Block(mesh=exported(mesh, tmp_path / "a.obj"), support={"trim": trim}, density=1).body
    assert body.volume == pytest.approx(truth.volume, rel=1e-3)
    assert body.center_of_mass[2] == pytest.approx(truth.center_mass[2] - low[2] - trim, abs=1e-4)
    assert body.inertia == pytest.approx(truth.moment_inertia, abs=1e-5)
    assert trimesh.Trimesh(body.vertices, body.faces, process=False).is_watertight


def test_a_trim_at_the_very_top_of_a_slab_removes_it(tmp_path):
    mesh = union(box((0.8, 0.8, 0.03)), box((0.2, 0.2, 1.03)))
    block = Block(mesh=exported(mesh, tmp_path / "a.stl"), support={"trim": "30 mm"})
    assert slopes(block) == pytest.approx(0.2, rel=1e-5)


def test_an_inset_moves_each_side_by_as_much_and_keeps_the_mass(slab):
    whole, block = Block(mesh=slab).body, Block(mesh=slab, support={"inset": "10 mm"})
    assert slopes(block) == pytest.approx([0.18, 0.48] * 2)
    assert (block.body.mass, *block.body.inertia.flat) == (whole.mass, *whole.inertia.flat)
    top = block.body.hull_vertices[block.body.hull_vertices[:, 2] > 0.9]
    assert np.ptp(top[:, :2], axis=0) == pytest.approx(SIZE[:2])


def test_an_inset_block_rocks_in_its_plane_with_the_closed_form_restitution():
    block = Block(size=SIZE, support={"inset": 0.02})
    run = simulate(Scene(block=block, start={"tilt": 0.1}))
    about_pivot = (0.2**2 + 1) / 12 + 0.08**2 + 0.5**2
    assert run.events.wy_after[0] / run.events.wy_before[0] == pytest.approx(
        1 - 2 * 0.08**2 / about_pivot
    )
    assert run.opmf == 0


def test_an_inset_follows_a_base_that_slopes_in_the_file(tmp_path):
    mesh = box(SIZE).apply_transform(trimesh.transformations.rotation_matrix(0.05, (0, 1, 0)))
    block = Block(mesh=exported(mesh, tmp_path / "a.obj"), support={"inset": 0.01})
    assert slopes(block) == pytest.approx([0.18, 0.48] * 2, rel=1e-6)


@pytest.mark.parametrize("up", ["z", "y", (0.3, -0.2, 1.0)])
def test_an_outline_is_in_the_blocks_own_coordinates_once_upright(tmp_path, up):
    mesh = box(SIZE, 30, 40, 7)
    if up == "y":
        mesh.vertices = mesh.vertices[:, [0, 2, 1]] * (1, 1, -1)
    elif up != "z":
        mesh.vertices = Rotation.align_vectors(up, (0, 0, 1))[0].apply(np.array(mesh.vertices))
    feet = np.add([(0.05, 0.1), (-0.08, -0.2), (0, 0), (0.05, -0.2), (-0.08, 0.1)], (30, 40))
    block = Block(mesh=exported(mesh, tmp_path / "a.obj"), up=up, support={"outline": feet})
    assert slopes(block) == pytest.approx([0.1, 0.2, 0.16, 0.4], rel=1e-5)
    assert block.body.volume == pytest.approx(0.1)
    assert not block.body.warnings
    assert slopes(block.replace({"support.inset": 0.01})) == pytest.approx(
        [0.08, 0.18, 0.14, 0.38], rel=1e-5
    )


def test_an_outline_stands_a_body_that_would_fall_and_needs_no_flat_base(tmp_path):
    egg = trimesh.creation.icosphere(3).apply_scale((0.2, 0.2, 0.5))
    square = [(x, y) for x in (-0.05, 0.05) for y in (-0.05, 0.05)]
    block = Block(mesh=exported(egg, tmp_path / "a.obj"), support={"outline": square})
    assert slopes(block) == pytest.approx(0.1)
    run = simulate(Scene(block=block, model="bed", **MODELS["bed"]))
    assert run.details["settlement"] == pytest.approx(block.body.mass * 9.81 / (5e8 * 0.01))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scale": 2, "height": 1}, "not both"),
        ({"scale": 0}, "scale: must be positive"),
        ({"up": (0, 0, 0)}, "no direction"),
        ({"support": {"trim": 20}}, 'support.trim: .*"20 mm"'),
        ({"support": {"trim": -0.01}}, "zero or more"),
        ({"support": {"inset": 4}}, 'support.inset: .*"4 mm"'),
        ({"support": {"outline": [(0, 0), (1, 1)]}}, "three points"),
        ({"support": {"outline": [(-0.1, 0), (0, 0), (0.1, 0)]}}, "one line"),
        ({"support": {"outline": [(0.01, 0), (0.1, 0.1), (0.1, -0.1)]}}, "does not surround"),
        ({"support": {"outline": [(100, 100), (-100, 100), (0, -100)]}}, "beyond the body"),
        ({"mesh": None, "size": SIZE, "scale": 2}, "does not go with size"),
        (
            {"mesh": None, "size": SIZE, "support": {"trim": 0.1}}
            | {"imperfection": {"bump": {"height": 1e-4}}},
            "does not go with an imperfection",
        ),
    ],
)
def test_bad_keys_are_named(slab, keys, message):
    with pytest.raises(InputError, match=message):
        Block(**{"mesh": slab} | keys)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("support", ["trim", "inset", "outline"])
def test_each_support_acts_in_every_model_and_is_stored(tmp_path, model, support):
    """Each makes a base 0.2 m wide, so each lifts between 0.18 g and 0.21 g."""
    if support == "trim":
        mesh = union(box((0.8, 0.8, 0.005)), box((0.2, 0.2, 1.01)))
    else:
        mesh = box((0.26, 0.26, 1.0))
    square = [(x, y) for x in (-0.1, 0.1) for y in (-0.1, 0.1)]
    value = {"trim": 0.01, "inset": 0.03, "outline": square}[support]
    block = {"mesh": exported(mesh, tmp_path / "a.obj"), "support": {support: value}}
    push = {"x": {"values": [0, 0.18, 0.18], "times": [0, 2, 4], "units": "g"}}
    scene = Scene(block=block, ground=push, duration=4, model=model, **MODELS[model])
    scene = scene.replace({"bed.stiffness": 5e10, "bed.damping": 2e7}) if scene.bed else scene
    assert simulate(scene).peak_tilt < 0.005
    run = simulate(scene.replace({"ground.scale": 0.21 / 0.18}))
    assert run.outcome == "overturned"
    run.save(tmp_path / "run")
    block["mesh"].unlink()
    assert rock3d.load_run(tmp_path / "run").sample([1, 2.5]).equals(run.sample([1, 2.5]))


@pytest.mark.parametrize(("inset", "inner"), [(0, 0.1), (0.02, 0.1)])
def test_a_bed_bears_only_on_the_ring_that_a_trim_leaves(tmp_path, inset, inner):
    block = Block(mesh=exported(tube(), tmp_path / "a.obj"), support={"trim": 0.1, "inset": inset})
    run = simulate(Scene(block=block, model="bed", **MODELS["bed"]))
    half = math.pi / 48
    area = (
        48 * math.tan(half) * ((0.15 * math.cos(half) - inset) ** 2 - (inner * math.cos(half)) ** 2)
    )
    assert run.details["settlement"] == pytest.approx(block.body.mass * 9.81 / (5e8 * area))


def test_a_shallow_trim_counts_as_a_flat_base(tmp_path):
    dome = trimesh.creation.icosphere(4).apply_scale((0.5, 0.5, 0.3))
    block = Block(mesh=exported(dome, tmp_path / "a.obj"), up="z")
    with pytest.raises(InputError, match=r"no flat base.*support\.trim"):
        simulate(Scene(block=block, model="stack"))
    for model in ("stack", "bed"):
        trimmed = block.replace({"support.trim": "5 mm"})
        assert simulate(Scene(block=trimmed, model=model, **MODELS[model])).outcome == "rest"


def test_a_planar_stack_says_when_its_outline_would_tip_sideways():
    block = Block(size=(0.2, 0.2, 1), support={"outline": [(0.1, 0.1), (-0.1, 0.1), (0, -0.1)]})
    assert "would leave it" in simulate(Scene(block=block, model="stack")).warnings[0]


def test_a_study_varies_the_scale_and_the_support(slab):
    vary = {
        "block.scale": {"values": [1, 2]},
        "block.support.inset": {"values": [0, "40 mm"]},
        "block.support.trim": {"values": [0, "100 mm"]},
    }
    push = {"x": {"values": [0, 0.17, 0.17], "times": [0, 2, 8], "units": "g"}}
    rows = rock3d.study(Scene(block={"mesh": slab}, ground=push, study={"vary": vary})).samples
    scale, inset, trim = (rows[key] for key in vary)
    falls = (0.1 * scale - inset) / ((scale - trim) / 2) < 0.17
    assert 0 < falls.sum() < 8
    assert (rows["outcome"] == "overturned").equals(falls)


def test_info_draws_the_support_and_leaves_a_users_picture_alone(command, tmp_path, slab):
    done = command("info", slab, "--height", "0.5 m", "--inset", "10mm", "--out", "a.png")
    assert f"least tipping angle  {math.degrees(math.atan(0.16)):.2f} deg" in done.stdout
    assert command("info", slab, "--out", "a.png").returncode == 0
    (tmp_path / "a.png").write_bytes(b"mine")
    assert command("info", slab, "--out", "a.png").returncode == 2
    assert (tmp_path / "a.png").read_bytes() == b"mine"


def test_the_picture_shows_the_outline_where_it_was_given(tmp_path):
    feet = [(30.05, 40.1), (29.92, 40.1), (30.0, 39.8)]
    mesh = exported(box(SIZE, 30, 40, 7), tmp_path / "a.obj")
    block = Block(mesh=mesh, support={"outline": feet})
    lines = {line.get_label(): line for line in viewers.plot_support(block).axes[1].lines}
    assert np.array(sorted(lines["contact points"].get_xydata().tolist())) == pytest.approx(
        np.array(sorted(feet))
    )
    start, end = lines["weakest direction"].get_xydata()
    outward = np.array([0.3, -0.05])  # of the side that is nearest to the centre of mass
    assert start == pytest.approx((30, 40))
    assert np.angle((end - start) @ (1, 1j) / (outward @ (1, 1j))) == pytest.approx(0, abs=0.05)


@needs_data
@pytest.mark.parametrize("model", ["stack", "friction"])
def test_the_trimmed_bust_stands_on_a_pedestal(model):
    bust = {"mesh": DATA / "meshes" / "demosthenes-low-res.obj", "up": "y", "units": "ft"}
    blocks = [{"size": (0.45, 0.45, 1.1)}, bust | {"support": {"trim": "20 mm"}}]
    gentle = {"x": {"pulse": "sine", "amplitude": "0.1 g", "period": 0.5}}
    run = simulate(Scene(block=blocks, ground=gentle, model=model, **MODELS[model]))
    assert (run.outcome, run.peak_tilt < 1e-4) == ("rest", True)
