"""Pictures of runs and studies. The names here are the public ones."""

import rock3d.shadowing  # noqa: F401 (it must come before any import of impact)
from viewers.plots.blocks import plot_tether_forces
from viewers.plots.crosscheck import plot_crosscheck
from viewers.plots.fit import plot_fit
from viewers.plots.impact_maps import plot_edge_map, plot_facet_map
from viewers.plots.plan import plot_footprint
from viewers.plots.runs import (
    plot,
    plot_angles,
    plot_angular_velocity,
    plot_column,
    plot_energy,
    plot_ground,
    plot_modes,
    plot_paths,
    plot_phase,
)
from viewers.plots.studies import (
    plot_distribution,
    plot_fragility,
    plot_overturning_map,
    plot_probability,
    plot_sobol_indices,
    plot_spectrum,
)
from viewers.plots.support import plot_support
from viewers.rendering.child import RenderError
from viewers.rendering.paraview import export_vtk
from viewers.rendering.storyboard import animate, still
from viewers.rendering.view import view
from viewers.reports.report import report

__all__ = [
    "RenderError",
    "animate",
    "export_vtk",
    "plot",
    "plot_angles",
    "plot_angular_velocity",
    "plot_column",
    "plot_crosscheck",
    "plot_distribution",
    "plot_edge_map",
    "plot_energy",
    "plot_facet_map",
    "plot_fit",
    "plot_footprint",
    "plot_fragility",
    "plot_ground",
    "plot_modes",
    "plot_overturning_map",
    "plot_paths",
    "plot_phase",
    "plot_probability",
    "plot_sobol_indices",
    "plot_spectrum",
    "plot_support",
    "plot_tether_forces",
    "report",
    "still",
    "view",
]
