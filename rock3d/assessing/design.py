"""From a scene to the studies that assess it: one set as given, and one for each alternative."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rock3d.assessing.model_choice import chosen_model
from rock3d.assessing.uncertainty import recommended
from rock3d.errors import InputError, within
from rock3d.models.model import model_of
from rock3d.scene.assess import AS_GIVEN, Assess
from rock3d.scene.changes import overlap, require_numbered, with_whole_tethers, zero_vectors
from rock3d.scene.hazard import curve_of
from rock3d.scene.scene import Scene, free_blocks
from rock3d.scene.section import given_keys
from rock3d.scene.study import INTENSITY, Study
from rock3d.studies.plan import Plan

MOTION, SUITE = "motion", "suite"

# The runs of one motion, and those at each intensity of a suite.
_MOTION_DRAWS, _STRIPE_RUNS = 64, 176
_SLOW_SHARE = 4  # a model that steps through time gets so many times fewer
_SYNTHETIC_PAIRS, _SYNTHETIC_DURATION = 22, 30.0
_SYNTHETIC_FREQUENCIES = (0.8, 4.5)  # Hz, for a PGV/PGA from about 0.2 to 0.07 s
_SET_BY_SUITE = ("ground.x", "ground.y", "ground.z", "ground.scale")

SYNTHETIC = (
    f"No suite of records was given, so the fragility rests on {_SYNTHETIC_PAIRS} synthetic "
    "earthquakes. They have no vertical motion and no near-fault pulses, and know nothing of the "
    "site. For a decision, give real records in study.records."
)


@dataclass(frozen=True)
class Design:
    """One study: of the scene's own ground motion, or of a suite at rising intensities."""

    name: str
    kind: str
    scene: Scene
    model_reason: str
    uncertainty: tuple[str, ...]
    is_synthetic: bool

    @property
    def needs_intensities(self) -> bool:
        return self.kind == SUITE and not _has_intensities(self.scene.study or Study())


def designs_of(scene: Scene) -> Iterator[Design]:
    """The scene as given comes first."""
    if not isinstance(scene, Scene):
        raise InputError(f"assess takes a Scene, not {scene!r:.60}; read one with scenes.load")
    if scene.walls:
        raise InputError("moving walls are no earthquake, so use rock3d study for them", "walls")
    _require_usable(study := scene.study or Study())
    has_suite, has_ground = _is_suite(study), any(getattr(scene.ground, axis) for axis in "xyz")
    has_ground |= "ground" in (study.vary or ())
    has_motion = has_ground and not has_suite
    kinds = [MOTION] * has_motion + [SUITE] * bool(scene.hazard or not has_motion)
    is_synthetic = not study.records and not (has_suite and has_ground)
    for kind in kinds:
        yield _design(AS_GIVEN, kind, scene, {}, is_synthetic and kind == SUITE)
    for name, changes in ((scene.assess and scene.assess.alternatives) or {}).items():
        with within(f'assess.alternatives."{name}"'):
            variant = _variant(scene, changes, SUITE in kinds)
            for kind in kinds:
                yield _design(name, kind, variant, changes, is_synthetic and kind == SUITE)


def _is_suite(study: Study) -> bool:
    """Whether the scene's own study has several motions. A drawn amplitude only blurs the one."""
    own = [(key, item) for key, item in (study.vary or {}).items() if _is_of_motion(key)]
    is_varied = any(item.levels or key.endswith("seed") for key, item in own)
    return bool(study.records or study.intensities or is_varied)


def _is_of_motion(key: str) -> bool:
    return key.partition(".")[0] == "ground" and key not in ("ground.azimuth", "ground.axes")


def _has_intensities(study: Study) -> bool:
    return bool(study.intensities) or any(map(is_scaling, study.vary or ()))


def is_scaling(key: str) -> bool:
    return key == "ground.scale" or (_is_of_motion(key) and key.endswith((".amplitude", ".peak")))


def _require_usable(study: Study) -> None:
    if study.samples:
        raise InputError("an assessment counts draws; give assess.draws instead", "study.samples")
    if study.sampling == "saltelli":
        raise InputError("is for rock3d study; remove it", "study.sampling")
    if any(key == "tether" or key.removeprefix("tether.").isdecimal() for key in study.vary or ()):
        raise InputError(
            "the forces of different tethers cannot be averaged; compare them as "
            "[assess.alternatives]",
            "study.vary.tether",
        )
    if study.compare:
        raise InputError(
            "an assessment compares [assess.alternatives]; use those instead", "study.compare"
        )


def _variant(scene: Scene, changes: Mapping[str, Any], has_suite: bool) -> Scene:
    for key in changes if has_suite else ():
        if key == "ground" or ".".join(key.split(".")[:2]) in _SET_BY_SUITE:
            raise InputError("the suite and its intensities set this; remove it", key)
    is_named = "model" in scene.model_fields_set
    require_numbered(scene, changes)
    changes = zero_vectors(changes, scene) | with_whole_tethers(scene, changes)
    return scene.replace({**({} if is_named else {"model": None}), **changes})


def _design(
    name: str, kind: str, scene: Scene, changes: Mapping[str, Any], is_synthetic: bool
) -> Design:
    study = scene.study or Study()
    own = _still_varied(study, changes)
    if scene.tether and study.verdict_only:
        raise InputError("a tether's force needs whole runs; remove it", "study.verdict_only")
    keys = given_keys(study) | _measure_keys(scene, study)
    if is_synthetic:
        keys["records"] = _synthetic_suite()
        own = {key: item for key, item in own.items() if not _is_of_motion(key)}
        scene = scene.replace({"duration": scene.duration and scene.duration + _SYNTHETIC_DURATION})
    if "sampling" not in study.model_fields_set:
        keys["sampling"] = "latin-hypercube"
    draws = (scene.assess or Assess()).draws or study.draws
    is_turned = kind == SUITE and bool(keys.get("records") or scene.hazard)
    choice = chosen_model(scene, own, is_turned)
    scene = scene.replace({**choice.fixed, "study": None, "assess": None, "hazard": None})
    defaults = list(recommended(scene, own, kind == SUITE, is_turned))
    scene = scene.replace({key: it for default in defaults for key, it in default.fixed.items()})
    vary = own | {key: item for default in defaults for key, item in default.varied.items()}
    if not vary:  # a study needs a key, even if nothing is uncertain
        vary = {"ground.azimuth": [scene.ground.azimuth]}
    # Whole runs are for the drift of a single block that slides, and for the forces in tethers.
    is_brief = not scene.tether and (not model_of(scene).slides or len(free_blocks(scene)) > 1)
    planned = Study(**{"verdict_only": is_brief} | keys | {"vary": vary, "compare": ()})
    scene = scene.replace({"study": planned})
    scene = scene.replace({"study.draws": _draws(scene, kind, draws)})
    words = [default.words for default in defaults]
    words += [f"The scene's own study varies {', '.join(own)}."] * bool(own)
    return Design(name, kind, scene, choice.words, tuple(words), is_synthetic)


def _still_varied(study: Study, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A key cannot vary if an alternative gives it, or a table or an item of it."""
    vary = study.vary or {}
    own = {key: vary[key] for key in vary if not any(overlap(key, it) for it in changes)}
    removed = [key for key in changes if re.fullmatch(r"tether\.\d+", key) and not changes[key]]
    for key in own if removed else ():
        if re.match(r"tether\.\d", key):
            raise InputError(
                f"renumbers the tethers, and the study varies {key}; list those that stay instead",
                removed[0],
            )
    return own


def _measure_keys(scene: Scene, study: Study) -> dict[str, Any]:
    """The fragility must be in the hazard's measure and component."""
    if not scene.hazard:
        return {}
    curve = curve_of(scene.hazard)
    keys = {"component": curve.component} | ({"period": curve.period} if curve.period else {})
    for key, value in keys.items():
        if getattr(study, key) not in (None, value):
            raise InputError(
                f"differs from the hazard curve's, which is {value}; remove it, or set "
                f"hazard.{key}",
                f"study.{key}",
            )
    return keys if study.measure or study.intensities else keys | {"measure": curve.measure}


def _draws(scene: Scene, kind: str, given: int | None) -> int:
    plan = Plan(scene.replace({"study.draws": 1}))
    listed = [f for f in plan.listed if not (f.key == INTENSITY or is_scaling(f.key))]
    runs = _STRIPE_RUNS if kind == SUITE else _MOTION_DRAWS
    runs //= 1 if model_of(scene).is_exact else _SLOW_SHARE
    draws = round(runs / math.prod(len(factor.levels) for factor in listed))
    return (given or min(max(draws, 2), _MOTION_DRAWS)) if plan.is_random else 1


def _synthetic_suite() -> list[dict[str, Any]]:
    frequencies = np.geomspace(*_SYNTHETIC_FREQUENCIES, _SYNTHETIC_PAIRS).round(2).tolist()
    shape = {"peak": 1.0, "duration": _SYNTHETIC_DURATION}
    return [
        {"name": f"synthetic, {frequency:g} Hz"}
        | {
            axis: {"seed": 2 * number + offset, "frequency": frequency, **shape}
            for offset, axis in enumerate("xy")
        }
        for number, frequency in enumerate(frequencies)
    ]
