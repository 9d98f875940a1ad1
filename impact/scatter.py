"""Impact parameters that differ from edge to edge, or from impact to impact."""

from typing import NamedTuple

import numpy as np

from impact.compiling import kernel
from impact.rules import Rule
from impact.vectors import Array

# Where a parameter comes from: the rule, a drawn row of the table, or the half-edge's own row.
FIXED, DRAWN_PER_EDGE, DRAWN_PER_IMPACT, LISTED = range(4)

PARAMETERS = Rule._fields[1:-1]
_WORD = 0xFFFFFFFF


class Scatter(NamedTuple):
    """`table` has a column, and the tuples an item, for each of PARAMETERS."""

    rule: Rule
    table: Array
    sources: tuple[int, ...]
    streams: tuple[int, ...]


class Site(NamedTuple):
    """An impact: the half-edge that it is at, that edge either way, and the impacts before it."""

    half_edge: int
    edge: int
    number: int


_NO_TABLE = np.zeros((0, len(PARAMETERS)))


def no_scatter(rule: Rule) -> Scatter:
    return Scatter(rule, _NO_TABLE, (FIXED,) * len(PARAMETERS), (0,) * len(PARAMETERS))


@kernel
def rule_at(scatter: Scatter, site: Site) -> Rule:
    rule = scatter.rule
    if len(scatter.table) == 0:
        return rule
    return Rule(
        rule.kind,
        _parameter(scatter, site, 0, rule.lambda_edge),
        _parameter(scatter, site, 1, rule.lambda_lon),
        _parameter(scatter, site, 2, rule.lambda_lat),
        _parameter(scatter, site, 3, rule.tau),
        _parameter(scatter, site, 4, rule.restitution),
        _parameter(scatter, site, 5, rule.material_factor),
        rule.limits_energy,
    )


@kernel
def _parameter(scatter: Scatter, site: Site, column: int, fixed: float) -> float:
    source, index = scatter.sources[column], site.half_edge
    if source == FIXED:
        return fixed
    if source != LISTED:
        counter = site.edge if source == DRAWN_PER_EDGE else site.number
        index = (mixed(mixed(counter) ^ scatter.streams[column]) * len(scatter.table)) >> 32
    return float(scatter.table[index, column])


@kernel
def mixed(word: int) -> int:
    """A 32-bit hash, so that a draw needs no state. Stored seeds rely on it never changing."""
    word &= _WORD
    word = ((word ^ (word >> 16)) * 0x21F0AAAD) & _WORD
    word = ((word ^ (word >> 15)) * 0x735A2D97) & _WORD
    return word ^ (word >> 15)
