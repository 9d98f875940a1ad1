"""The matplotlib figures draw the right numbers on the axes that they are given."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import release, rotations, universal

import viewers
from impact import Law, facet_impact
from rock3d import InputError, Scene, simulate


@pytest.fixture
def ax():
    return Figure().add_subplot()


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata().T


@pytest.mark.parametrize(
    "name", ["angles", "angular_velocity", "energy", "ground", "modes", "paths", "phase"]
)
@pytest.mark.parametrize("tilt", [0, 0.1, 0.4])
def test_every_figure_of_a_still_rocking_or_fallen_block_has_units(ax, name, tilt):
    assert getattr(viewers, f"plot_{name}")(release((1, 1, 4), tilt), ax) is ax
    assert ax.get_xlabel().endswith(")")
    ax.figure.draw_without_rendering()


def test_new_axes_are_made_when_none_are_given(spatial):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    ax = viewers.plot_angles(spatial)
    assert ax is plt.gca()
    plt.close(ax.figure)


def test_a_zoom_shows_both_sides_of_an_impact(ax, spatial):
    times, rates = line(viewers.plot_angular_velocity(spatial, ax, start=0.39, end=0.44), "about x")
    assert ax.get_xlim() == (0.39, 0.44)
    assert list(rates[np.abs(times - 0.39857895) < 1e-8]) == pytest.approx(
        [0, 0.03955043], abs=1e-8
    )


def test_angles_are_z_y_x_euler_angles(ax, spatial):
    viewers.plot_angles(spatial, ax, end=4)
    expected = rotations(spatial.sample(line(ax, "about x")[0])).as_euler("ZYX", degrees=True)
    for axis, angles in zip("zyx", expected.T, strict=True):
        assert line(ax, f"about {axis}")[1] == pytest.approx(angles, abs=1e-9)


@pytest.mark.parametrize("out_of_plane", [False, True])
def test_the_phase_plane_pairs_an_angle_with_its_own_rate(ax, out_of_plane):
    run = simulate(
        Scene(
            block={"size": (1, 1, 4)},
            start={"tilt": 0.2, "azimuth": 0.7, "angular_velocity": (0.5, 0.5, 1)},
        )
    )
    viewers.plot_phase(run, ax, out_of_plane=out_of_plane, end=0.05)
    angles, rates = ax.lines[0].get_xydata().T
    assert np.gradient(np.radians(angles), 0.05 / 2000)[1:-1] == pytest.approx(
        rates[1:-1], abs=1e-6
    )


def test_the_timeline_has_a_bar_up_to_the_zeno_point(ax):
    viewers.plot_modes(release((0.1, 0.1, 0.4), 0.2, impact=universal(0.7, 0.7, 0.5)), ax)
    rows = [label.get_text() for label in ax.get_yticklabels()]
    bar = ax.collections[rows.index("vertex")].get_paths()[0].vertices[:, 0]
    assert (bar.min(), bar.max()) == pytest.approx((0.3986, 0.732), abs=5e-4)
    assert "zeno edge" in rows


def test_energy_terms_add_up(ax, spatial):
    viewers.plot_energy(spatial, ax)
    total = sum(line(ax, label)[1] for label in ("kinetic", "potential", "dissipated"))
    assert total == pytest.approx(spatial.events.energy_before[0])


def test_the_edge_maps_energy_bound_passes_through_the_origin(ax):
    boundary = viewers.plot_edge_map(ax).collections[0].get_paths()[0].vertices
    assert boundary[boundary[:, 0].argmin()] == pytest.approx([0, 0], abs=1e-4)  # section 4.8


def test_the_facet_maps_contours_are_those_of_the_universal_law(ax):
    contours = viewers.plot_facet_map(ax, component="x").collections[-1]
    corners = np.array([(1, -1, -1), (1, 1, -1), (-1, 1, -1), (-1, -1, -1)]) * [0.05, 0.03, 0.2]
    body = {"mass": 12, "inertia": (0.1636, 0.17, 0.0136)}
    drawn = [
        pair for pair in zip(contours.levels, contours.get_paths(), strict=True) if len(pair[1])
    ]
    assert len(drawn) > 4
    for level, path in drawn:
        lat, lon = path.vertices[0]
        law = Law("universal", lambda_lat=lat, lambda_lon=lon)
        assert facet_impact((0, -1, 0), corners, law=law, **body).omega[0] == pytest.approx(
            level, abs=1e-5
        )


def test_a_given_twist_leaves_regions_with_no_or_two_outcomes(ax):
    labels = {
        text.get_text()
        for text in viewers.plot_facet_map(ax, angular_impulse=2e-4).get_legend().texts
    }
    assert {"pivot V3", "pivot V4", "both feasible", "not feasible"} <= labels


def test_users_text_is_not_read_as_tex(ax, tmp_path):
    run = release((1, 1, 4), 0.1, title=r"costs $\nonsense$")
    figure = viewers.plot(run, tmp_path / "plot.svg")
    assert figure.axes[0].lines[0].get_ydata().max() == pytest.approx(np.degrees(0.1))
    assert "costs $" in (tmp_path / "plot.svg").read_text("utf-8")
    viewers.plot_paths([run, run], ax, labels=[r"$\a$", "_b"]).figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().texts] == [r"$\a$", "_b"]


def test_bad_arguments(ax, spatial):
    with pytest.raises(InputError, match="before end"):
        viewers.plot_energy(spatial, ax, start=20)
    with pytest.raises(InputError, match="must name axes"):
        viewers.plot_angles(spatial, ax, about="w")
