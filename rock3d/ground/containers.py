"""The files inside zip, tar and gzip files. They are unpacked in memory, and only up to a limit."""

import fnmatch
import gzip
import io
import os
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from rock3d.errors import InputError, blaming

MOST_MEMBERS = 20_000

_DEEPEST = 4
_CHUNK = 1 << 22
_GZIP = b"\x1f\x8b"
_ARCHIVE_SUFFIXES = (".zip", ".tar", ".tgz", ".tar.gz")


class Member(NamedTuple):
    """`name` is its path, through any inner archives."""

    name: str
    size: int
    open: Callable[[], IO[bytes] | None]


def split_path(path: Path) -> tuple[Path, str]:
    """The file on disk, and what the path goes on to name within it."""
    file = next((parent for parent in path.parents if os.path.isfile(parent)), path)  # noqa: PTH113 (never raises)
    return file, "" if file == path else path.relative_to(file).as_posix()


def is_archive(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"PK\x05\x06")) or start[257:262] == b"ustar"


def matches(name: str, wanted: str) -> bool:
    """Whether the pattern is the member's name, or that of a folder or archive that holds it."""
    name, wanted = f"/{name.lower()}/", wanted.lower()
    return f"/{wanted}/" in name or fnmatch.fnmatchcase(name, f"*/{wanted}/*")


class Unpacker:
    """It counts all that one file unpacks to, so that nesting cannot get round the limit."""

    def __init__(self, most: int) -> None:
        self._most, self._bytes, self._members = most, 0, 0

    def gunzipped(self, content: bytes) -> bytes:
        """Other content is returned as it is."""
        if not content.startswith(_GZIP):
            return content
        with _unpacking(), gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            size = 0
            while chunk := file.read(_CHUNK):  # measured first, so that a bomb takes no memory
                self._spend(len(chunk))
                size += len(chunk)
            file.seek(0)
            return file.read(size)

    def content(self, member: Member) -> bytes:
        self._spend(member.size)
        with _unpacking():
            file = member.open()
            return self.gunzipped(file.read(member.size + 1) if file else b"")

    def members(
        self, file: IO[bytes], wanted: str, folder: str = "", depth: int = 1
    ) -> list[Member]:
        """The files in order of name, with those of the inner archives that may hold `wanted`."""
        if depth > _DEEPEST:
            raise InputError(f"it has archives nested over {_DEEPEST} deep; unpack it")
        with _unpacking():
            listed = sorted(self._listed(file, folder), key=lambda member: member.name)
        inner = [it for it in listed if it.name.lower().endswith(_ARCHIVE_SUFFIXES)]
        found = [it for it in listed if not it.name.lower().endswith(_ARCHIVE_SUFFIXES)]
        on_path = [it for it in inner if f"{wanted}/".lower().startswith(f"{it.name.lower()}/")]
        for member in on_path or inner:
            with blaming(member.name):
                packed = io.BytesIO(self.content(member))
                found += self.members(packed, wanted, f"{member.name}/", depth + 1)
        return found

    def _listed(self, file: IO[bytes], folder: str) -> Iterator[Member]:
        is_zip = file.read(2) == b"PK"
        file.seek(0)
        for member in _zip_members(file) if is_zip else _tar_members(file):
            self._members += 1
            if self._members > MOST_MEMBERS:
                raise InputError(f"it holds over {MOST_MEMBERS:,} files; unpack those needed")
            steps = [it for it in member.name.replace("\\", "/").split("/") if it.strip(".")]
            is_hidden = any(step.startswith((".", "__MACOSX")) for step in steps)
            if member.size and not is_hidden:
                yield member._replace(name=folder + "/".join(steps))

    def _spend(self, size: int) -> None:
        self._bytes += size
        if size < 0 or self._bytes > self._most:
            raise InputError(
                f"it unpacks to over the limit of {self._most / 1e6:,.0f} MB; name the files "
                "needed, or unpack them"
            )


def _zip_members(file: IO[bytes]) -> Iterator[Member]:
    archive = zipfile.ZipFile(file)
    for info in archive.infolist():
        yield Member(info.filename, info.file_size, partial(_open_zipped, archive, info))


def _open_zipped(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    if info.flag_bits & 1:
        raise InputError("it has a password; unpack the zip file first")
    # Python unpacks the other methods with no bound on their size.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("it is compressed by a method other than deflate; unpack the zip file")
    return archive.open(info)


def _tar_members(file: IO[bytes]) -> Iterator[Member]:
    archive = tarfile.TarFile(fileobj=file)
    for info in archive:
        yield Member(info.name, info.size * info.isfile(), partial(archive.extractfile, info))
    file.seek(archive.offset)
    if file.read(512) != bytes(512):  # tarfile takes a cut or damaged header for the end
        raise EOFError("it has no end mark")


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise InputError(
            f"the archive or workbook is cut off or damaged ({error!s:.100}); fetch it again"
        ) from None
