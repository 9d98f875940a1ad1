"""Film a perfect and an imperfect block side by side"""

import rock3d
import scenes
import viewers

imperfect = scenes.load("symmetry-breaking")
perfect = imperfect.replace({"impact.lambda_lat": 0})
runs = [rock3d.simulate(scene) for scene in (perfect, imperfect)]

viewers.animate(runs, "compare.mp4", labels=["perfect", "imperfect"], end=4, exaggerate=20)
print("OPMF:", *(round(run.opmf, 3) for run in runs))
