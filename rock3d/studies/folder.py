"""A study's folder. study.npz is written first, and results join it in parts as they come."""

import hashlib
import json
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from impact.vectors import Array
from rock3d._version import __version__
from rock3d.errors import InputError
from rock3d.files import read_bytes, replacing, writing_to
from rock3d.models.digest import KERNEL_DIGEST
from rock3d.ownership import own_files, require_own
from rock3d.results.npz import opened_npz, write_npz
from rock3d.scene.impact import impact_rule
from rock3d.scene.scene import Scene
from rock3d.scene.section import pack
from rock3d.studies.plan import Plan
from rock3d.studies.results_store import ResultsStore
from rock3d.studies.sampler import Sampler
from rock3d.studies.sampling import draw

STUDY_FORMAT = 2
ARCHIVE, TABLE, SUMMARY, REPORT = "study.npz", "samples.csv", "summary.json", "report.html"
_PARTS, _LOCK = "unfinished", ".running"
_PART_NAME = re.compile(r"\.?[0-9a-f]{16}-[0-9a-f]{16}.*\.part")


@dataclass
class StoredStudy:
    """A whole study. `values` is kept, since a later SciPy may draw other last digits."""

    plan: Plan
    values: Array
    results: ResultsStore
    versions: tuple[str, ...] = (__version__,)
    token: str = ""  # ties the parts to this start of the study
    digest: str | None = KERNEL_DIGEST  # format 1 has none

    @property
    def has_other_physics(self) -> bool:
        return (self.versions[-1], self.digest) != (__version__, KERNEL_DIGEST)

    def scene_of(self, sample: int) -> Scene:
        scene = Sampler(self.plan).scene_at(self.values, sample)
        is_as_run = self.digest or not impact_rule(scene.impact).limits_energy  # format 1 had none
        return scene if is_as_run else scene.replace({"impact.limit_energy": False})


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other studies out. The system frees the lock of a killed one."""
    import filelock

    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"a study is running in {folder} now; stop it first, or choose another folder"
            ) from None
        except NotImplementedError:  # some network file systems have no locks
            pass
    try:
        yield
    finally:
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()


def begin_study(folder: Path, fresh: StoredStudy, *, restart: bool) -> StoredStudy:
    """The study that the folder holds, if it is the same one; else the fresh one, written there."""
    has_study = (folder / ARCHIVE).exists()
    for name in () if has_study or restart else (TABLE, SUMMARY):
        if (folder / name).exists():
            raise InputError(
                f"{folder} holds a {name} but no study to resume. Move it, or choose another folder"
            )
    require_own_files(folder)
    if has_study and not restart:
        found = _resumed(folder, fresh)
        _remove_own([folder / REPORT])
        return found
    _remove_own([folder / name for name in (TABLE, SUMMARY, REPORT)])
    fresh.token = secrets.token_hex(8)
    _write(folder, fresh, {})
    return fresh


def require_own_files(folder: Path) -> None:
    require_own((folder / name for name in (ARCHIVE, TABLE, SUMMARY)), "study")


def _remove_own(paths: list[Path]) -> None:
    for path in own_files(paths, "study"):
        path.unlink()


def _resumed(folder: Path, fresh: StoredStudy) -> StoredStudy:
    try:
        found = same_study_in(folder, fresh.plan)
        if found.has_other_physics and len(found.results.pending()):
            raise InputError(
                f"{folder} holds a study begun by rock3d {found.versions[-1]} with other physics "
                f"(kernels {found.digest or 'unknown'}, now {KERNEL_DIGEST}), so its samples "
                "cannot be mixed with new ones"
            )
    except InputError as error:
        raise InputError(f"{error}. Choose another folder, or restart to replace it") from None
    found.plan = fresh.plan
    return found


def same_study_in(folder: Path, plan: Plan) -> StoredStudy:
    found = read_study(folder / ARCHIVE)
    old, new = _content(found.plan.scene), _content(plan.scene)
    if keys := _differences(old, new if found.digest else _as_in_format_1(new), ""):
        raise InputError(
            f"{folder} holds a study of another scene, which differs in {', '.join(keys[:5])}"
        )
    return found


def write_finished(folder: Path, stored: StoredStudy) -> None:
    """The finished study."""
    columns = zip(stored.plan.factors, stored.values.T, strict=True)
    values = {factor.key: column for factor, column in columns}
    _write(folder, stored, {"values": values, "results": stored.results.to_content()})


def _write(folder: Path, stored: StoredStudy, tables: dict[str, Any]) -> None:
    content = {
        "versions": stored.versions,
        "digest": stored.digest,
        "token": stored.token,
        "scene": stored.plan.scene,
    }
    with replacing(folder / ARCHIVE) as scratch:
        write_npz(scratch, STUDY_FORMAT, content | tables)
    for part in (folder / _PARTS).glob("*.part"):
        if _PART_NAME.fullmatch(part.name):
            part.unlink(missing_ok=True)
    with suppress(OSError):
        (folder / _PARTS).rmdir()


def write_part(folder: Path, stored: StoredStudy, part: ResultsStore) -> None:
    (folder / _PARTS).mkdir(exist_ok=True)
    content = {"results": part.to_content(), "values": stored.values[part.indices]}
    with replacing(folder / _PARTS / f"{stored.token}-{secrets.token_hex(8)}.part") as scratch:
        write_npz(scratch, STUDY_FORMAT, content)


def fresh_study(plan: Plan) -> StoredStudy:
    return StoredStudy(plan, draw(plan), ResultsStore.blank(np.arange(plan.count), plan.details))


def read_study(file: Path) -> StoredStudy:
    with opened_npz(read_bytes(file), file, STUDY_FORMAT) as content:
        plan = Plan(Scene(**content["scene"]))
        if "results" in content:
            values = np.column_stack([content["values"][factor.key] for factor in plan.factors])
            stored = StoredStudy(plan, values, ResultsStore.from_content(content["results"]))
        else:  # until a study ends, its tables are in its parts
            stored = fresh_study(plan)
        if not len(stored.values) == len(stored.results.metrics) == plan.count:
            raise ValueError("its table does not fit its scene")
        stored.versions, stored.token = tuple(content["versions"]), content["token"]
        stored.digest = content.get("digest")
    for path in sorted((file.parent / _PARTS).glob(f"{stored.token}-*.part")):
        # A part that a power cut damaged is left out, and its samples are run again.
        with suppress(InputError), opened_npz(read_bytes(path), path, STUDY_FORMAT) as content:
            part = ResultsStore.from_content(content["results"])
            if stored.results.enter(part) and "values" in content:
                stored.values[part.indices] = content["values"]
    return stored


def _content(scene: Scene) -> Any:
    def digest(array: Any) -> str:
        return hashlib.sha256(array.tobytes()).hexdigest()

    # These keys change how the results are shown, and no sample.
    plain = scene.replace(dict.fromkeys(("title", "study.confidence", "study.compare")))
    content = json.loads(json.dumps(pack(plain, digest)))
    for record in content.get("study", {}).get("records", ()):
        record.pop("note", None)
    return content


def _as_in_format_1(keys: Any) -> Any:
    """It kept only the range of one λ's preset."""
    if not isinstance(keys, dict):
        return [_as_in_format_1(item) for item in keys] if isinstance(keys, list) else keys
    dropped = "preset" if "uniform" in keys else None
    return {key: _as_in_format_1(item) for key, item in keys.items() if key != dropped}


def _limited_to(old: Any, new: Any) -> Any:
    """Without what later readers note besides, which does not make it another file."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: _limited_to(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(_limited_to, old, new))
    return new


def _differences(old: Any, new: Any, path: str) -> list[str]:
    """The keys that differ. A file that has only moved is the same file."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = zip(old, new, strict=True)
        return [path] * any(_differences(before, after, path) for before, after in pairs)
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [path] * (old != new)
    if "$file" in old and "$file" in new:
        old, new = (keys | {"$file": Path(keys["$file"]).name} for keys in (old, new))
        return [path] * (old != new | {"notes": _limited_to(old["notes"], new["notes"])})
    if old.keys() == new.keys() and list(old) != list(new):
        return [f"the order of {path}"]
    return [
        difference
        for key in old | new
        for difference in _differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
    ]
