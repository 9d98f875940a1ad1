"""Libraries that print, or can crash on a damaged file, run in a process of their own."""

import subprocess
import sys
import tempfile
from pathlib import Path

from rock3d.errors import InputError

_MOST_SECONDS = 600


def converted(program: str, content: bytes, suffixes: tuple[str, str]) -> bytes:
    """`program` is our own Python, and is given the paths of the source and of the target."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = (Path(folder, f"shape{suffix}") for suffix in suffixes)
        source.write_bytes(content)
        command = [sys.executable, "-P", "-c", program, str(source), str(target)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_MOST_SECONDS, check=False)
        except subprocess.TimeoutExpired:
            raise InputError("it takes too long to read; export it as PLY or STL") from None
        # Open CASCADE goes on without the parts that it cannot parse.
        if done.returncode or b"ERR" in done.stdout or not target.exists():
            raise InputError("it is damaged or holds no shape; export it again")
        return target.read_bytes()
