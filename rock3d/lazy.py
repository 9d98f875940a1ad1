"""Heavy dependencies, which are imported when first used. SciPy does that for its own parts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["Lazy", "Rotation", "pd"]


class Lazy:
    """Stands for a module, or for a class in it."""

    def __init__(self, module: str, name: str = "") -> None:
        self._module, self._name = module, name

    def _load(self) -> Any:
        module = import_module(self._module)
        return getattr(module, self._name) if self._name else module

    def __getattr__(self, name: str) -> Any:
        return getattr(self._load(), name)

    def __call__(self, *arguments: Any, **keys: Any) -> Any:
        return self._load()(*arguments, **keys)


if TYPE_CHECKING:
    import pandas as pd
    from scipy.spatial.transform import Rotation
else:
    pd, Rotation = Lazy("pandas"), Lazy("scipy.spatial.transform", "Rotation")
