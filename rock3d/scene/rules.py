"""Whether a scene's keys suit its model. The models lie above the scene, and register here."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rock3d.errors import InputError
from rock3d.scene.contact import Contact
from rock3d.scene.impact import is_plain
from rock3d.scene.section import Section, fields_of

DEFAULT_MODEL = "rigid"
MOST_BLOCKS = 300
_CONTACT_KEYS = [key for key in fields_of(Contact) if key != "friction"]  # all models read that


class ModelRules:
    """What a scene asks of its model: the first part of `rock3d.models.model.Model`.

    Attributes:
        name: The value of the scene's key `model`.
        sections: The model's own tables. Each becomes a key and an attribute of every Scene.
        shared_keys: Which it reads of the keys that `foreign_keys` lists, beside its sections.
        takes_several: Whether it takes several blocks, and their offsets.
        assembly_keys: Which it takes of those that the function of this name lists.
    """

    name: str
    sections: Mapping[str, type[Section]] = {}
    shared_keys: tuple[str, ...] = ()
    takes_several = False
    assembly_keys: tuple[str, ...] = ()

    def check(self, scene: Any) -> None:
        """Raise an InputError if the model cannot take the scene."""

    def warnings(self, scene: Any) -> Iterable[str]:
        return ()


MODELS: dict[str, ModelRules] = {}


def foreign_keys(scene: Any) -> Iterator[tuple[str, str]]:
    """The keys given that the model does not read, each with the first model that does."""
    keys, contact = vars(scene), vars(scene.contact)
    given = [name for model in MODELS.values() for name in model.sections if keys.get(name)]
    given += [f"contact.{key}" for key in _CONTACT_KEYS if contact[key] is not None]
    given += ["impact"] * (not is_plain(scene.impact))
    given += ["block.material_factor" for block in scene.blocks if block.material_factor][:1]
    for key in given:
        readers = [name for name, m in MODELS.items() if key in m.sections or key in m.shared_keys]
        if scene.model not in readers:
            yield key, readers[0]


def assembly_keys(scene: Any) -> Iterator[str]:
    """The keys given that change what stands where. A model that ignored one would be wrong."""
    for key in ("position", "fixed"):
        if any(getattr(block, key) for block in scene.blocks):
            yield f"block.{key}"
    yield from (f"start.{key}" for key in ("position", "velocity") if getattr(scene.start, key))
    yield from (key for key in ("tether", "slope") if getattr(scene, key))


def _reach(model: ModelRules, key: str) -> tuple[bool, bool]:
    """Of the models that take a key, one of several blocks is the likeliest to take the scene."""
    return key in model.assembly_keys, model.takes_several


def check_model(scene: Any) -> None:
    """With the model named, foreign keys only warn, so that a study can compare models."""
    model, count = MODELS[scene.model], sum(not block.fixed for block in scene.blocks)
    for key in assembly_keys(scene):
        if key not in model.assembly_keys:
            owner = max(MODELS, key=lambda name: _reach(MODELS[name], key))
            raise InputError(f'is not for the {scene.model} model; use model = "{owner}"', key)
    for key, owner in () if "model" in scene.model_fields_set else foreign_keys(scene):
        raise InputError(f'is for another model; add model = "{owner}" above the first table', key)
    if not count:
        raise InputError("every block is fixed; leave one free to move", "block")
    if not model.takes_several and (count > 1 or (scene.blocks[0].offset and not scene.blocks[1:])):
        others = [
            name
            for name, other in MODELS.items()
            if other.takes_several and set(assembly_keys(scene)) <= set(other.assembly_keys)
        ]
        if count == 1:
            raise InputError(f"is for the {' and '.join(others)} models; remove it", "block.offset")
        mend = "use model = " + " or ".join(f'"{name}"' for name in others)
        if "model" not in scene.model_fields_set:
            mend += ", or add an [assess] section to let an assessment choose"
        raise InputError(f"the {scene.model} model takes one block, not {count}; {mend}", "block")
    if len(scene.blocks) > MOST_BLOCKS:
        raise InputError(f"{len(scene.blocks)} blocks are over the limit of {MOST_BLOCKS}", "block")
    model.check(scene)
