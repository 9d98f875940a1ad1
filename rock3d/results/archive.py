"""run.npz: a zip of plain arrays and one JSON header, holding the scene's data files too."""

import io
import json
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rock3d.bodies.body import Body
from rock3d.bodies.hull import Hull
from rock3d.errors import InputError
from rock3d.files import PathLike, read_bytes
from rock3d.models.registry import MODELS
from rock3d.results.run import SCALARS, Columns, Run
from rock3d.scene.scene import Scene
from rock3d.scene.section import pack, unpack

ARCHIVE_FORMAT = 1
ARCHIVE_NAME = "run.npz"


def write_archive(run: Run, path: Path) -> None:
    arrays: Columns = {}

    def store(array: Any) -> str:
        name = f"array{len(arrays)}"
        arrays[name] = array
        return name

    header = {
        "format_version": ARCHIVE_FORMAT,
        "version": run._version,
        "results": {name: getattr(run, name) for name in SCALARS},
        "warnings": run.warnings,
        "scene": pack(run.scene, store),
        # The log names the hull's edges, and a later Qhull might number them otherwise.
        "bodies": [
            {key: pack(value, store) for key, value in _body_keys(body).items()}
            for body in run.bodies
        ],
        "motion": {key: pack(value, store) for key, value in run._motion.to_arrays().items()},
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                _write_array(member, array)


def _write_array(file: IO[bytes], array: NDArray[Any]) -> None:
    """As numpy.save does, but without its 16 MB buffers: a long log leaves little memory."""
    header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
    np.lib.format.write_array_header_1_0(file, header)
    for first in range(0, len(array), 10_000):
        file.write(array[first : first + 10_000].tobytes())


def load_run(path: PathLike) -> Run:
    """Reopen a saved run, from its folder or its run.npz. No other file is needed."""
    file = Path(path) / ARCHIVE_NAME if Path(path).is_dir() else Path(path)
    content = read_bytes(file)
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(content), allow_pickle=False) as arrays:
            return _read(json.loads(arrays["header"].tobytes()), arrays)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{file} is damaged or is not a rock3d archive ({error})") from None


def _read(header: dict[str, Any], arrays: Any) -> Run:
    if header["format_version"] != ARCHIVE_FORMAT:
        raise InputError(
            f"it has format {header['format_version']}, from rock3d {header['version']}; "
            "upgrade rock3d to open it"
        )
    scene = Scene(**unpack(header["scene"], arrays))
    bodies = tuple(_body(unpack(keys, arrays)) for keys in header["bodies"])
    return Run(
        scene=scene,
        bodies=bodies,
        warnings=tuple(header["warnings"]),
        _motion=MODELS[scene.model].restore(scene, bodies, unpack(header["motion"], arrays)),
        _version=header["version"],
        **header["results"],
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
