"""A user's own impact.py comes before ours on Python's path, so say so before it is imported."""

import sys
from importlib.util import find_spec
from pathlib import Path

_loaded = sys.modules.get("impact")
_found = getattr(_loaded, "__file__", None) or getattr(find_spec("impact"), "origin", None)
if _found and Path(_found).resolve().parent != Path(__file__).resolve().parents[1] / "impact":
    raise ImportError(
        f"{_found} hides the package 'impact', which is a part of rock3d. Rename your own file "
        "or package, or run Python from another folder"
    )
