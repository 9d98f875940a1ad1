"""run.npz: a whole run, with the scene's data files too."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from rock3d.bodies.body import Body
from rock3d.bodies.hull import Hull
from rock3d.files import PathLike, read_bytes
from rock3d.models.registry import MODELS
from rock3d.results.npz import opened_npz, write_npz
from rock3d.results.run import SCALARS, Run
from rock3d.results.sampled import SampledMotion
from rock3d.scene.scene import Scene

ARCHIVE_FORMAT = 2
ARCHIVE_NAME = "run.npz"


def write_archive(run: Run, path: Path) -> None:
    content = {
        "version": run._version,
        "engine": run._engine,
        "results": {name: getattr(run, name) for name in (*SCALARS, "stands")},
        "details": run.details,
        "warnings": run.warnings,
        "scene": run.scene,
        # The log names the hull's edges, and a later Qhull might number them otherwise.
        "bodies": tuple(_body_keys(body) for body in run.bodies),
        "motion": run._motion.to_arrays(),
    }
    write_npz(path, ARCHIVE_FORMAT, content)


def load_run(path: PathLike) -> Run:
    """Reopen a saved run, from its folder or its run.npz. No other file is needed."""
    file = Path(path) / ARCHIVE_NAME if Path(path).is_dir() else Path(path)
    with opened_npz(read_bytes(file), file, ARCHIVE_FORMAT) as content:
        scene = Scene(**content["scene"])
        bodies = tuple(_body(keys) for keys in content["bodies"])
        engine, arrays = content.get("engine", "rock3d"), content["motion"]
        results = content["results"]
        if content["format_version"] == 1:
            is_over = results["duration"] >= scene._still_from
            results["stands"] = results["outcome"] == "rest" and is_over
        return Run(
            scene=scene,
            bodies=bodies,
            warnings=tuple(content["warnings"]),
            _motion=MODELS[scene.model].restore(scene, bodies, arrays)
            if engine == "rock3d"
            else SampledMotion.from_arrays(arrays),
            details=content.get("details", {}),
            _engine=engine,
            _version=content["version"],
            **results,
        )


def _body_keys(body: Body) -> dict[str, Any]:
    public = {item.name: getattr(body, item.name) for item in fields(body) if item.name[0] != "_"}
    hull = {f"hull_{item.name}": getattr(body._hull, item.name) for item in fields(Hull)}
    return public | hull | {"base_facet": body._base_facet}


def _body(keys: dict[str, Any]) -> Body:
    hull = Hull(*(keys.pop(f"hull_{item.name}") for item in fields(Hull)))
    keys["warnings"] = tuple(keys["warnings"])
    base_facet = keys.pop("base_facet")
    return Body(**keys, _hull=hull, _base_facet=base_facet)
