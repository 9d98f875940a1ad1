"""The model that an object needs, and why."""

import math
from collections.abc import Collection

from rock3d.assessing.arrangement import fixed_blocks, free_of, is_assembly, is_upright
from rock3d.assessing.uncertainty import Default, least_tipping_angle
from rock3d.models.model import REGISTERED, model_of
from rock3d.models.settings import USUAL_FRICTION
from rock3d.scene.rules import DEFAULT_MODEL
from rock3d.scene.scene import Scene

# A cuboid needs about this many times its b/h to stick, under three times its uplift acceleration.
STICKING_MARGIN = 1.5


def chosen_model(scene: Scene, taken: Collection[str], is_turned: bool) -> Default:
    """A scene that names no model has the first that takes its blocks and its keys."""
    model = model_of(scene)
    if "model" in taken:
        return Default({}, {}, "The scene's own study varies the model.")
    if "model" in scene.model_fields_set:
        reason = f"The scene names the {scene.model} model."
        if model.is_planar and is_turned and "axes" not in scene.ground.model_fields_set:
            planar = " It is planar, so only the shaking along x and z acts."
            return Default({"ground.axes": "xz"}, {}, reason + planar)
        return Default({}, {}, reason)
    if is_assembly(scene, taken) and (cause := _why_it_must_slide(scene, taken)):
        return _sliding(scene, cause)
    if model.is_planar:
        return _for_several(scene, taken, is_turned)
    if scene.model != DEFAULT_MODEL:
        return Default({}, {}, f"The scene has keys that only the {scene.model} model reads.")
    return _for_one(scene, taken)


def _why_it_must_slide(scene: Scene, taken: Collection[str]) -> str | None:
    """Only one upright block on the ground, or on a known slope, may be taken to stick."""
    if scene.tether:
        return "only it has tethers"
    if fixed_blocks(scene):
        return "only it lets a block strike a fixed one, or slide off it"
    if scene.blocks[1:]:
        return "the blocks form an assembly"
    if scene.start.position or scene.start.velocity or any("start.velocity" in it for it in taken):
        return "the block starts with a motion of its own"
    if not is_upright(scene.blocks[0]):
        return "the block is not placed flat on its base"
    if any(key.startswith("slope") for key in taken):
        return "the slope is varied, and with it the friction that the block needs to stick"
    if scene.slope and scene.contact.friction is None and _needed(scene) > USUAL_FRICTION:
        return "the block would slide on this slope with a usual friction"
    return None


def _needed(scene: Scene) -> float:
    """The friction to stick. A slope takes up its own angle of the friction cone."""
    level = STICKING_MARGIN * math.tan(least_tipping_angle(free_of(scene)[0]))
    return math.tan(min(math.atan(level) + scene.slope.angle, 1.57)) if scene.slope else level


def _for_one(scene: Scene, taken: Collection[str]) -> Default:
    needed = _needed(scene)
    if "contact.friction" in taken:
        return _sliding(scene, "the friction is varied, and matters only if the block may slide")
    if (friction := scene.contact.friction) is None:
        words = (
            f"The {scene.model} model is used, since there is one block and no friction is given. "
            f"It keeps the block from sliding, which takes a coefficient of about {needed:.2g}. "
            "On a smoother floor, give contact.friction."
        )
        return Default({}, {}, words)
    amounts = f"its friction of {friction:g} is {{}} the {needed:.2g} that it needs to stick"
    if friction < needed:
        return _sliding(scene, f"the block would slide: {amounts.format('below')}")
    words = f"The {scene.model} model is used, since the block rocks: {amounts.format('above')}."
    return Default({}, {}, words)


def _for_several(scene: Scene, taken: Collection[str], is_turned: bool) -> Default:
    ground = scene.ground
    is_sideways = is_turned or ground.y or ground.azimuth or "ground.azimuth" in taken
    is_planar = "y" not in ground.axes or not is_sideways
    is_planar &= not any(block.offset and block.offset[1] for block in scene.blocks)
    if scene.stack or (is_planar and scene.contact.friction is None):
        words = f"The {scene.model} model is used, since several blocks are shaken in one plane."
        if scene.stack and is_turned and "y" in ground.axes:
            words += " Only the shaking along x and z acts."
            return Default({"ground.axes": "xz"}, {}, words)
        return Default({}, {}, words)
    cause = "with a given friction" if is_planar else "shaken in more than one plane"
    return _sliding(scene, f"there are several blocks, {cause}")


def _sliding(scene: Scene, cause: str) -> Default:
    name = next(name for name, model in REGISTERED.items() if model.slides)
    words = f"The {name} model is used, since {cause}."
    if scene.contact.friction is not None:
        return Default({"model": name}, {}, words)
    words += f" Where contact.friction is not given, it is taken as {USUAL_FRICTION:g}."
    return Default({"model": name, "contact.friction": USUAL_FRICTION}, {}, words)
