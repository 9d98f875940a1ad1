"""What samples came to: their figures, errors and warnings."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from impact.vectors import Array, Indices
from rock3d.results.run import SCALARS

# The codes are stored: add to them, never renumber.
OUTCOMES = ("rest", "overturned", "moving", "undecided", "failed")
PENDING = -1

FLAGS = ("stands", "gained_energy", "would_slip")  # missing from format 1
FIGURES = (*SCALARS, "pga", "pgv", "warnings", *FLAGS)

_NUMBER = re.compile(r"-?\d[\d.]*(?:e[-+]?\d+)?")


class Remark(NamedTuple):
    """One kind of warning: how many samples gave it, the first of them, and its words there."""

    samples: int
    first: int
    text: str
    varies: bool = True  # whether the numbers in it differ between samples


@dataclass
class Ledger:
    """`figures` has a row for each of `indices` and a column for each of `names`."""

    indices: Indices
    figures: Array
    errors: dict[int, str] = field(default_factory=dict)
    remarks: dict[str, Remark] = field(default_factory=dict)
    names: tuple[str, ...] = FIGURES

    @classmethod
    def blank(cls, indices: Indices, details: tuple[str, ...] = ()) -> Self:
        # By columns, so that the memory of a large study is touched only as its rows come in.
        figures = np.empty((len(indices), len(FIGURES) + len(details)), order="F")
        figures[:, 0] = PENDING
        return cls(indices, figures, names=(*FIGURES, *details))

    @classmethod
    def joined(cls, parts: list["Ledger"]) -> Self:
        indices = np.concatenate([part.indices for part in parts])
        whole = cls(indices, np.vstack([part.figures for part in parts]), names=parts[0].names)
        for part in parts:
            whole._add_texts(part)
        return whole

    def column(self, name: str) -> Array:
        return self.figures[:, self.names.index(name)]

    def pending(self) -> Indices:
        return np.extract(self.column("outcome") == PENDING, self.indices)

    def enter(self, part: "Ledger") -> bool:
        """Into the ledger of a whole study. A part that repeats a sample would count it twice."""
        is_new = bool((self.figures[part.indices, 0] == PENDING).all())
        if is_new:
            self.figures[part.indices] = part.figures
            self._add_texts(part)
        return is_new

    def remark(self, remark: Remark) -> None:
        """Warnings that differ only in their numbers are of one kind."""
        kind = _NUMBER.sub("#", remark.text)
        if known := self.remarks.get(kind):
            first = min(known, remark, key=lambda each: each.first)
            varies = known.varies or remark.varies or known.text != remark.text
            remark = first._replace(samples=known.samples + remark.samples, varies=varies)
        self.remarks[kind] = remark

    def to_content(self) -> dict[str, Any]:
        return {
            "indices": self.indices,
            "figures": {name: self.column(name) for name in self.names},
            "errors": tuple(sorted(self.errors.items())),
            "remarks": tuple(self.remarks.values()),
        }

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> Self:
        names = tuple(dict.fromkeys((*FIGURES, *content["figures"])))
        columns = (
            dict.fromkeys(FLAGS, np.full(len(content["indices"]), np.nan)) | content["figures"]
        )
        figures = np.column_stack([columns[name] for name in names])
        ledger = cls(content["indices"], figures, dict(content["errors"]), names=names)
        for remark in content["remarks"]:
            ledger.remark(Remark(*remark))
        return ledger

    def _add_texts(self, part: "Ledger") -> None:
        self.errors |= part.errors
        for remark in part.remarks.values():
            self.remark(remark)
