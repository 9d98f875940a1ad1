"""Fits to tracked poses, and to several tests at once. All the data here are simulated."""

import json
import subprocess
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import rock3d
import viewers
from rock3d import InputError, Scene, fit, simulate
from rock3d.fitting.tracks import read_track

POSE = ["x", "y", "z", "qx", "qy", "qz", "qw"]
DIE = Scene(
    model="friction", block={"size": (0.1, 0.08, 0.06)}, contact={"friction": 0.5, "step": 1e-3}
)
SLIDES = {"contact.friction": (0.1, 0.8)}


def toss(seed, scene=DIE, noise=0.0, **truth):
    random = np.random.default_rng(seed)
    velocity, spin = (*random.uniform(-1, 1, 2), 0), random.uniform(-3, 3, 3)
    start = {"position": (0, 0, 0.11), "velocity": velocity, "angular_velocity": spin}
    start["attitude"] = Rotation.from_rotvec(random.uniform(-0.3, 0.3, 3)).as_quat()
    contact = {f"contact.{key}": value for key, value in truth.items()}
    run = simulate(scene.replace({"start": start, "duration": 0.4, **contact}))
    table = run.sample(np.arange(80) / 200, -1)[["time", *POSE, "wx", "wy", "wz"]].copy()
    table[["x", "y", "z"]] += random.normal(0, noise, (80, 3))
    return table.assign(vx=velocity[0], vy=velocity[1], vz=velocity[2])


def slide(friction, speed=1.5):
    """In closed form: a flat block slows at μg."""
    times = np.arange(100) / 200
    moving = np.minimum(times, speed / (friction * 9.81))
    x = speed * moving - friction * 9.81 * moving**2 / 2
    return pd.DataFrame(
        {"time": times, "x": x, "y": 0, "z": 0.03, "qx": 0, "qy": 0, "qz": 0, "qw": 1}
    )


@pytest.fixture(scope="module")
def tossed():
    tests = [toss(seed, noise=2e-4, friction=0.3, restitution=0.25) for seed in range(2)]
    return fit(DIE, tests, error="pose")


def test_friction_and_restitution_are_recovered_from_tosses(tossed):
    for key, truth in (("contact.friction", 0.3), ("contact.restitution", 0.25)):
        row = tossed.parameters.loc[key]
        assert row.value == pytest.approx(truth, abs=0.01)
        assert row.low - 1e-3 < truth < row.high + 1e-3 and row.determined
    assert tossed.tests.position_error.max() < 1e-3
    assert tossed.error == pytest.approx(tossed.tests.error.mean())
    assert any("2 tests show little" in it for it in tossed.warnings)


def test_the_errors_are_those_of_the_runs(tossed):
    history, run = tossed.history[tossed.history.test == 1], tossed.runs[1]
    poses = run.sample(history.time.to_numpy())[POSE].to_numpy(copy=True)
    distances = np.linalg.norm(poses[:, :3] - history[POSE[:3]].to_numpy(), axis=1)
    turns = Rotation.from_quat(poses[:, 3:]).inv() * Rotation.from_quat(
        history[POSE[3:]].to_numpy(copy=True)
    )
    row = tossed.tests.loc[1]
    assert row.position_error == pytest.approx(distances.mean())
    assert row.rotation_error == pytest.approx(turns.magnitude().mean())
    assert row.error == pytest.approx(
        row.position_error / run.bodies[0].radius + row.rotation_error
    )


def test_a_slide_gives_its_friction_with_no_velocities():
    found = fit(DIE, slide(0.37), error="pose", vary=SLIDES)
    assert found.scene.contact.friction == pytest.approx(0.37, abs=2e-3)
    assert any("found from the first poses" in it for it in found.warnings)


def test_the_interval_follows_the_scatter_between_tests():
    frictions = np.random.default_rng(1).normal(0.4, 0.04, 12)
    row = fit(DIE, [slide(it) for it in frictions], error="pose", vary=SLIDES).parameters.iloc[0]
    half_width = 1.96 * 1.25 * frictions.std() / 12**0.5  # of a median, which this error seeks
    assert row.low < np.median(frictions) < row.high
    assert 0.5 * half_width < (row.high - row.low) / 2 < 2 * half_width


def test_units_order_rate_and_lost_rows(tmp_path):
    table = slide(0.37).drop(columns="time")
    table[["x", "y", "z"]] *= 1000
    table.loc[40:44] = np.nan
    table = table.rename(columns={axis: f"{axis.upper()} (mm)" for axis in "xyz"})
    table.assign(frame=np.arange(100)).iloc[:, ::-1].to_csv(tmp_path / "a.csv", index=False)
    found = fit(DIE, tmp_path / "a.csv", error="pose", vary=SLIDES, rate="200 Hz")
    assert found.scene.contact.friction == pytest.approx(0.37, abs=2e-3)
    assert any("5 rows have no whole pose" in it for it in found.warnings)


def test_a_runs_own_trajectory_on_a_fixed_block_is_read(tmp_path):
    table = {"size": (3, 3, 0.5), "fixed": True}
    scene = DIE.replace({"block": [table, {"size": (0.1, 0.08, 0.06)}], "duration": 0.4})
    start = {"position": (0, 0, 0.53), "velocity": (1.2, 0.3, 0)}
    simulate(scene.replace({"start": start, "contact.friction": 0.45})).save(tmp_path)
    found = fit(scene, tmp_path / "trajectory.csv", error="pose", vary=SLIDES)
    assert found.scene.contact.friction == pytest.approx(0.45, abs=0.01)


def test_spins_in_the_wrong_axes_are_noticed():
    table = toss(0)
    table[["wx", "wy"]] = -table[["wy", "wx"]].to_numpy() * 3
    found = fit(DIE, table, error="pose", vary=SLIDES)
    assert any(it.startswith("Do not rely") and "wx, wy, wz" in it for it in found.warnings)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda it: it.drop(columns="qw"), {}, "no column headed qw"),
        (lambda it: it.drop(columns="time"), {}, "no column headed time"),
        (lambda it: it.assign(qw=2), {}, "unit quaternion"),
        (lambda it: it.assign(z=0), {}, "into the ground"),
        (lambda it: it.assign(x=1000 * it.x, z=1000 * it.z), {}, r"x \(mm\)"),
        (lambda it: it.assign(time=1000 * it.time), {}, r"time \(ms\)"),
        (lambda it: it.assign(z=0.03 * (it.index != 50)), {}, "tracker lost it"),
        (lambda it: it.iloc[::-1], {}, "do not increase"),
        (lambda it: it.head(6), {}, "too few"),
        (lambda it: it.rename(columns={"x": "x (kg)"}), {}, "not a unit of length"),
        (lambda it: [it, it.head(6)], {}, "test 1: .*too few"),
        (lambda it: [], {}, "empty"),
        (lambda it: it, {"window": (0, 1)}, "window does not apply"),
        (lambda it: it, {"vary": {"start.tilt": (0, 1)}}, "from its first row"),
        (lambda it: it, {"rate": 100}, "200 Hz"),
        (lambda it: it, {"error": None}, 'set error to "pose"'),
    ],
)
def test_bad_poses_are_refused(change, options, words):
    with pytest.raises(InputError, match=words):
        fit(DIE, change(slide(0.4)), **{"error": "pose", **options})


def test_a_slope_is_refused():
    with pytest.raises(InputError, match="as a fixed block"):
        fit(DIE.replace({"slope.angle": 0.1}), slide(0.4), error="pose")


def test_the_interval_allows_for_a_velocity_from_noisy_poses():
    held = []
    for seed in range(8):
        table = slide(0.35).iloc[:60:2].copy()
        table[["x", "y"]] += np.random.default_rng(seed).normal(0, 1e-3, (30, 2))
        row = fit(DIE, table, error="pose", vary=SLIDES).parameters.iloc[0]
        held.append(row.low < 0.35 < row.high < row.low + 0.3)
    assert sum(held) >= 7


def test_a_gap_with_no_times_needs_frame_numbers(tmp_path):
    table = slide(0.37).drop(columns="time").rename(columns={"x": "x_m", "qx": "qx (-)"})
    table.iloc[8:12] = np.nan
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="no pose after line 9"):
        fit(DIE, tmp_path / "a.csv", error="pose", rate=200)
    found = fit(DIE, table.assign(frame=table.index).dropna(), error="pose", vary=SLIDES, rate=200)
    assert found.scene.contact.friction == pytest.approx(0.37, abs=2e-3)


def test_a_tracker_that_freezes_is_noticed():
    table = slide(0.35)
    table.iloc[30:, 1:] = table.iloc[29, 1:].to_numpy()
    assert any("stops dead" in it for it in read_track(table, 0, None).warnings)
    assert not any("stops dead" in it for it in read_track(slide(0.35), 0, None).warnings)


def test_releases_to_both_sides_of_a_lopsided_block():
    block = {"size": (0.1, 0.3, 0.4), "center_of_mass": (0.005, 0, 0.2)}
    scene = Scene(block=block, impact={"law": "universal", "lambda_lon": 0.7}, start={"tilt": 0.1})
    times, tests = np.arange(0, 2, 0.005), []
    for seed, azimuth in enumerate((0, np.pi)):
        run = simulate(scene.replace({"start.azimuth": azimuth}))
        leans = 2 * np.arcsin(run.sample((times - 0.3).clip(0)).qy)
        noise = np.random.default_rng(seed).normal(0, 1e-3, len(times))
        tests.append({"time (s)": times, "angle (rad)": leans + noise})
    found = fit(scene, tests, vary=["impact.lambda_lon"])
    row = found.parameters.iloc[0]
    assert 0.68 < row.low < 0.7 < row.high < 0.72
    assert found.tests.release_tilt.tolist() == pytest.approx([0.1, 0.1], abs=1e-3)


def test_a_model_without_flight_refuses_poses():
    with pytest.raises(InputError, match='model = "friction"'):
        fit(Scene(block=DIE.block), slide(0.4), error="pose")


def test_several_releases_share_their_restitution(tmp_path):
    scene = Scene(
        block={"size": (0.1, 0.1, 0.4)}, impact={"law": "restitution", "restitution": 0.9}
    )
    times, tests, truths = np.arange(0, 3, 0.005), [], ((0.2, 0.92), (0.15, 0.93), (0.1, 0.94))
    for number, (tilt, restitution) in enumerate(truths):
        run = simulate(scene.replace({"start.tilt": tilt, "impact.restitution": restitution}))
        leans = 2 * np.arcsin(run.sample((times - 0.3 - 0.1 * number).clip(0)).qy)
        noise = np.random.default_rng(number).normal(0, 2e-4, len(times))
        tests.append({"time (s)": times, "angle (rad)": leans + noise})
    found = fit(scene, tests)
    own, row = found.tests["own_impact.restitution"], found.parameters.loc["impact.restitution"]
    assert np.c_[found.tests.release_tilt, own] == pytest.approx(np.array(truths), abs=2e-3)
    assert found.tests.release_time.tolist() == pytest.approx([0.3, 0.4, 0.5], abs=0.01)
    assert 0.915 < row.low < 0.925 < row.value < 0.935 < row.high < 0.945
    assert [run.scene.start.tilt for run in found.runs] == found.tests.release_tilt.tolist()
    assert len(viewers.plot_fit(found, tmp_path / "fit.png").axes) == 6


def test_the_command_fits_several_files_and_replaces_its_own_output(tmp_path):
    (tmp_path / "die.toml").write_text(
        'model = "friction"\nblock.size = [0.1, 0.08, 0.06]\ncontact = {friction = 1, step = 1e-3}'
    )
    for name, speed in (("a", 1.0), ("=b", 1.5)):
        slide(0.37, speed).to_csv(tmp_path / f"{name}.csv", index=False)
    command = [sys.executable, "-m", "scenes", "fit", "die.toml", "a.csv", "=b.csv"]
    command += ["--error", "pose", "--vary", "contact.friction"]
    for _ in range(2):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    folder = tmp_path / "die-fit"
    summary = json.loads((folder / "summary.json").read_text())
    assert [it["name"] for it in summary["tests"]] == ["a.csv", "=b.csv"]
    assert "mean miss" in done.stdout and (folder / "fit.png").is_file()
    keys = tomllib.loads((folder / "fitted.toml").read_text())
    assert keys["contact"]["friction"] == pytest.approx(0.37, abs=2e-3)
    assert len(pd.read_csv(folder / "history.csv")) == 200
    assert pd.read_csv(folder / "tests.csv").test.tolist() == [0, 1]


def test_a_chamfer_cuts_the_volume_and_the_base_as_geometry_says():
    (a, b, c), cut = (0.4, 0.3, 1.0), 0.02
    body = rock3d.Block(size=(a, b, c), chamfer=cut).body
    assert body.volume == pytest.approx(a * b * c - 2 * cut**2 * (a + b + c) + 16 / 3 * cut**3)
    assert np.tan(body.uplift_angle(0)) == pytest.approx((a - 2 * cut) / c)
    assert body.center_of_mass == pytest.approx([0, 0, c / 2], abs=1e-12)
    assert body.placement == pytest.approx(np.eye(4), abs=1e-12)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"size": (1, 1, 1), "chamfer": 0.5}, "under half"),
        ({"sides": 6, "diameter": 1, "height": 1, "chamfer": 0.1}, "does not go with sides"),
        (
            {"size": (1, 1, 1), "chamfer": 0.1, "imperfection": {"ridge": {"height": 1e-3}}},
            "imperfection",
        ),
    ],
)
def test_a_chamfer_that_cannot_be_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        rock3d.Block(**keys)
