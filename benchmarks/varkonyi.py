"""Which impact parameters or flaws give what Várkonyi et al. (2021) measured?

python benchmarks/varkonyi.py

Their text gives no sizes but the slenderness, so the blocks are that of their Fig. 12 at several
depths. The releases span their range of tilts.
"""

import rock3d
import scenes

DEPTHS = [0.03, 0.045, 0.06, 0.1, 0.2, 0.3]
DRAWS, SLIDING_DRAWS = 400, 60


def lambdas(lon: str, edge: str, lat: str) -> dict:
    vary = {"impact.lambda_lon": lon, "impact.lambda_edge": edge, "impact.lambda_lat": lat}
    return {"impact": {"law": "universal"}, "vary": vary}


def rough(height: str) -> dict:
    flaw = {"block.imperfection.rough": {"height": height, "correlation": "30 mm"}}
    return flaw | {"impact": None, "vary": {}}


CASES = {
    "theoretical λ": lambdas("theoretical", "theoretical", "theoretical"),
    "empirical λ": lambdas("empirical", "empirical", "empirical"),
    "empirical lambda_edge alone": lambdas("theoretical", "empirical", "theoretical"),
    "rough, 2 µm": rough("2 um"),
    "rough, 20 µm": rough("20 um"),
    "rough, 50 µm": rough("50 um"),
    "rough, 50 µm, sliding": rough("50 um") | {"model": "friction", "contact.friction": 0.6},
}


def main() -> None:
    base = scenes.load("symmetry-breaking").replace({"duration": 12})
    print("depths", DEPTHS)
    for name, case in CASES.items():
        vary = {"block.size.y": {"values": DEPTHS}, "start.tilt": {"uniform": [0.17, 0.24]}}
        study = {
            "draws": SLIDING_DRAWS if "model" in case else DRAWS,
            "seed": 1,
            "vary": vary | case["vary"],
        }
        keys = {key: value for key, value in case.items() if key != "vary"}
        samples = rock3d.study(base.replace(keys | {"study": study})).samples
        groups = samples[samples["outcome"] != "overturned"].groupby("block.size.y")
        print(f"{name}: {len(samples) - groups.size().sum()} of {len(samples)} fell")
        print("  median OPMF", groups["opmf"].median().round(3).tolist())
        print("  90% point  ", groups["opmf"].quantile(0.9).round(3).tolist())
        print("  mean AVRF  ", groups["avrf"].mean().round(3).tolist(), end=" ")
        print(f"± {groups['avrf'].sem().max():.3f}", flush=True)


if __name__ == "__main__":
    main()
