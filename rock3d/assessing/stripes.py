"""Choosing the intensities to run: small studies find where overturning starts and is the rule."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from impact.vectors import Array
from rock3d.assessing.arrangement import free_of, is_assembly, is_upright
from rock3d.assessing.uncertainty import least_tipping_angle
from rock3d.models.model import model_of
from rock3d.scene.scene import Scene
from rock3d.studies.answers import data_of, tethers_of
from rock3d.studies.plan import Plan
from rock3d.studies.result import StudyResult
from rock3d.units import G

STRIPES = 10

_RUNG, _RUNGS_A_ROUND = 1.5, 3  # the ratio between trial intensities, and how many a study tries
_TRIAL_RUNS = 20
_MOSTLY = 0.85
_USUAL_RATIO = 0.1  # s, of PGV to PGA; only the first trials rest on it
_WEAKEST, _STRONGEST = 1e-3 * G, 10 * G  # in PGA
_STRONGEST_ASSEMBLY = 3 * G  # its runs are slow, and a restrained one may never fall
_USUAL_TIPPING = 0.2  # rad, where no block has a tipping angle; only the first trials rest on it


def with_intensities(scene: Scene, intensities: list[float]) -> Scene:
    return scene.replace({"study.intensities": intensities})


def found_intensities(
    scene: Scene, run: Callable[[Scene], StudyResult], given: Sequence[float] = ()
) -> list[float]:
    """From a rung below the weakest trial that overturned it, to the first that mostly did.

    Tethers are loaded long before that, so theirs start where rocking does, and span the
    intensities of the scene as `given`.
    """
    plan = Plan(with_intensities(scene, [1.0]))
    unit = {"pga": 1.0, "pgv": _USUAL_RATIO, "sa": _spectral_ratio(plan)}[plan.measure]
    start = unit * min(max(scene.gravity * math.tan(_first_angle(scene)), 10 * _WEAKEST), G)
    is_slow = is_assembly(scene) and model_of(scene).slides
    ends = _WEAKEST, _STRONGEST_ASSEMBLY if is_slow else _STRONGEST
    lowest, highest = (math.log(unit * end / start, _RUNG) for end in ends)
    draws = math.ceil(_TRIAL_RUNS / plan.cells) if plan.is_random else 1
    trial = scene.replace({"study.draws": draws})
    if is_slow and not scene.tether:
        trial = trial.replace({"study.verdict_only": True})
    shares: dict[int, float] = {}
    harmed: set[int] = set()
    while rungs := _next_rungs(shares, harmed, math.ceil(lowest), math.floor(highest)):
        result = run(with_intensities(trial, [start * _RUNG**rung for rung in rungs]))
        for rung, share, is_harmed in zip(rungs, *_outcomes(result), strict=True):
            shares[rung] = share
            harmed |= {rung} if is_harmed else set()
    first = min(harmed, default=0 if is_slow else max(shares))
    last = min((rung for rung in shares if shares[rung] >= _MOSTLY), default=max(shares))
    # The risk often arises in the lower tail, which so few trials can miss.
    low = min(first - 1.5, last - 2, 0 if scene.tether else math.inf)
    high = highest if is_slow and shares[last] < _MOSTLY else last + 0.25
    levels = start * _RUNG ** np.linspace(low, high, STRIPES)
    size = 1.0 if plan.measure == "pgv" else G
    if scene.tether and len(given) == STRIPES:
        levels = _spanning(np.array(given), levels[0], levels[-1])
    return [size * float(f"{level / size:.3g}") for level in levels]


def _first_angle(scene: Scene) -> float:
    angles = [least_tipping_angle(block) for block in free_of(scene) if is_upright(block)]
    angle = min(angles, default=_USUAL_TIPPING)
    return max(angle - scene.slope.angle, 0.25 * angle) if scene.slope else angle


def _outcomes(result: StudyResult) -> tuple[list[float], list[bool]]:
    """At each intensity: the share that fell, and whether any fell or broke a tether."""
    data, tethers = data_of(result), tethers_of(result)
    flags = data.table[["intensity"]].assign(
        fell=data.fell, harmed=data.fell | tethers.fell if tethers else data.fell
    )
    groups = flags.groupby("intensity")
    return groups["fell"].mean().tolist(), groups["harmed"].any().tolist()


def _spanning(given: Array, low: float, high: float) -> Array:
    """As many levels, so that the draws stay the same. At least half of them are given ones."""
    below, above = (max(math.log(it, _RUNG), 0.0) for it in (given[0] / low, high / given[-1]))
    under = min(round(below), 2)
    over = min(round(above), STRIPES // 2 - under)
    kept = np.linspace(0, STRIPES - 1, STRIPES - under - over).round().astype(int)
    lower = np.geomspace(low, given[0], under + 1)[:-1]
    return np.concatenate([lower, given[kept], np.geomspace(given[-1], high, over + 1)[1:]])


def _next_rungs(shares: dict[int, float], harmed: set[int], lowest: int, highest: int) -> list[int]:
    if not shares:
        return list(range(_RUNGS_A_ROUND))
    low, high = min(shares), max(shares)
    if low in harmed and low > lowest:
        return list(range(max(low - _RUNGS_A_ROUND, lowest), low))
    if max(shares.values()) < _MOSTLY:
        return list(range(high + 1, min(high + _RUNGS_A_ROUND, highest) + 1))
    return []


def _spectral_ratio(plan: Plan) -> float:
    """Roughly SA over PGA, which falls off beyond a period of 1 s."""
    return min(1 / (plan.study.period or 1.0), 1.0)
