"""Zips of plain arrays with one JSON header, which numpy.load opens without pickle."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from impact.vectors import AnyArray
from rock3d._version import __version__
from rock3d.errors import InputError
from rock3d.scene.section import pack, unpack


def write_npz(target: Path | IO[bytes], format_version: int, content: dict[str, Any]) -> None:
    """The content may hold arrays and scenes, within dictionaries and tuples."""
    arrays: dict[str, AnyArray] = {}

    def store(array: Any) -> str:
        name = f"array{len(arrays)}"
        arrays[name] = array
        return name

    header = {"format_version": format_version, "version": __version__} | pack(content, store)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                _write_array(member, array)


def _write_array(file: IO[bytes], array: AnyArray) -> None:
    """As numpy.save does, but without its 16 MB buffers: a long log leaves little memory."""
    if array.dtype.hasobject:
        raise TypeError("an array of objects cannot be stored; make it one of numbers or of str")
    header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
    np.lib.format.write_array_header_1_0(file, header)
    for first in range(0, len(array), 10_000):
        file.write(array[first : first + 10_000].tobytes())


@contextmanager
def opened_npz(content: bytes, name: object, format_version: int) -> Iterator[dict[str, Any]]:
    """The content, of this format or an earlier one. Errors in the block blame the named file."""
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(content), allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            if header["format_version"] not in range(1, format_version + 1):
                raise InputError(
                    f"it has format {header['format_version']}, from rock3d {header['version']}; "
                    "upgrade rock3d to open it"
                )
            yield unpack(header, arrays)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name} is damaged or is not a rock3d archive ({error})") from None
