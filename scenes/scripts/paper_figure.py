"""Compose a figure of a run and its impact maps for a paper"""

import matplotlib.pyplot as plt

import rock3d
import scenes
import viewers

run = rock3d.simulate(scenes.load("zeno-edge"))

layout = [["rates", "edge"], ["modes", "edge"], ["chatter", "facet"], ["energy", "facet"]]
figure, axes = plt.subplot_mosaic(
    layout, figsize=(12, 10), width_ratios=(3, 2), layout="constrained"
)
viewers.plot_angular_velocity(run, axes["rates"], end=2)
viewers.plot_modes(run, axes["modes"], end=2)
viewers.plot_angular_velocity(run, axes["chatter"], about="xz", start=0.38, end=0.76)
viewers.plot_energy(run, axes["energy"], end=2)
viewers.plot_edge_map(axes["edge"])
viewers.plot_facet_map(axes["facet"], component="y")
figure.savefig("figure.pdf")

print("first Zeno point:", round(run.events.time[run.events.kind == "zeno_edge"].iloc[0], 3))
