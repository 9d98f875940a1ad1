"""What samples came to: their metrics, errors and warnings."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from impact.vectors import Array, Indices
from rock3d.results.run import SCALARS, Outcome

OUTCOMES = tuple(map(str, Outcome))
PENDING = -1

FLAGS = ("stands", "gained_energy", "would_slip")  # missing from format 1
METRICS = (*SCALARS, "pga", "pgv", "warnings", *FLAGS)

_NUMBER = re.compile(r"-?\d[\d.]*(?:e[-+]?\d+)?")


class WarningCount(NamedTuple):
    """One kind of warning: how many samples gave it, the first of them, and its words there."""

    samples: int
    first: int
    text: str
    varies: bool = True  # whether the numbers in it differ between samples


@dataclass
class ResultsStore:
    """`metrics` has a row for each of `indices` and a column for each of `names`."""

    indices: Indices
    metrics: Array
    errors: dict[int, str] = field(default_factory=dict)
    warnings: dict[str, WarningCount] = field(default_factory=dict)
    names: tuple[str, ...] = METRICS

    @classmethod
    def blank(cls, indices: Indices, details: Collection[str] = ()) -> Self:
        # By columns, so that the memory of a large study is touched only as its rows come in.
        metrics = np.empty((len(indices), len(METRICS) + len(details)), order="F")
        metrics[:, 0] = PENDING
        return cls(indices, metrics, names=(*METRICS, *details))

    @classmethod
    def joined(cls, parts: list["ResultsStore"]) -> Self:
        indices = np.concatenate([part.indices for part in parts])
        whole = cls(indices, np.vstack([part.metrics for part in parts]), names=parts[0].names)
        for part in parts:
            whole._add_texts(part)
        return whole

    def column(self, name: str) -> Array:
        return self.metrics[:, self.names.index(name)]

    def pending(self) -> Indices:
        return np.extract(self.column("outcome") == PENDING, self.indices)

    def enter(self, part: "ResultsStore") -> bool:
        """Into the store of a whole study. A part that repeats a sample would count it twice."""
        is_new = bool((self.metrics[part.indices, 0] == PENDING).all())
        if is_new:
            self.metrics[part.indices] = part.metrics
            self._add_texts(part)
        return is_new

    def count_warning(self, warning: WarningCount) -> None:
        """Warnings that differ only in their numbers are of one kind."""
        kind = _NUMBER.sub("#", warning.text)
        if known := self.warnings.get(kind):
            first = min(known, warning, key=lambda each: each.first)
            varies = known.varies or warning.varies or known.text != warning.text
            warning = first._replace(samples=known.samples + warning.samples, varies=varies)
        self.warnings[kind] = warning

    def to_content(self) -> dict[str, Any]:
        return {
            "indices": self.indices,
            "figures": {name: self.column(name) for name in self.names},
            "errors": tuple(sorted(self.errors.items())),
            "remarks": tuple(self.warnings.values()),
        }

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> Self:
        names = tuple(dict.fromkeys((*METRICS, *content["figures"])))
        columns = (
            dict.fromkeys(FLAGS, np.full(len(content["indices"]), np.nan)) | content["figures"]
        )
        metrics = np.column_stack([columns[name] for name in names])
        results = cls(content["indices"], metrics, dict(content["errors"]), names=names)
        for warning in content["remarks"]:
            results.count_warning(WarningCount(*warning))
        return results

    def _add_texts(self, part: "ResultsStore") -> None:
        self.errors |= part.errors
        for warning in part.warnings.values():
            self.count_warning(warning)
