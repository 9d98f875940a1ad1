"""A digest of the code that decides a run, by which a study notices changed physics."""

import hashlib
from pathlib import Path

import impact


def _digest() -> str:
    library, digest = Path(__file__).parents[1], hashlib.sha256()
    folders = [library / name for name in ("bodies", "ground", "models")]
    for folder in (Path(impact.__file__).parent, *folders):
        for path in sorted(folder.rglob("[!.]*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


KERNEL_DIGEST = _digest()  # on import, since an update may replace the files later
