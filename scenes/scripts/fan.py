"""Overlay one block with twenty different flaws under the same pulse"""

import numpy as np

import rock3d
import viewers

pulse = {"pulse": "sine", "amplitude": "0.39 g", "period": 0.6}
scene = rock3d.Scene(
    title="The same block and pulse, with twenty different flaws",
    block={"size": [0.4, 0.3, 1.6]},
    ground={"x": pulse, "azimuth": "10 deg"},
)
flaws = np.random.RandomState(1).uniform([0, 0, -1], [1, 1, 1], (20, 3))
laws = [
    rock3d.Impact(law="universal", lambda_edge=edge, lambda_lon=lon, lambda_lat=lat)
    for edge, lon, lat in flaws
]
runs = [rock3d.simulate(scene.replace({"impact": law})) for law in laws]

viewers.animate(runs, "fan.mp4", fan=True, end=3)
print("overturned:", sum(run.outcome == "overturned" for run in runs))
