"""Whether the block's contact points are on the top of the fixed block that carries it."""

from impact.compiling import called_kernel, kernel
from impact.vectors import cross, dot, row, sub
from rock3d.models.rigid.state import REST, VERTEX, Shape, State, Top


@called_kernel
def is_off_top(top: Top, state: State, shape: Shape, landed: int) -> bool:
    """`landed` is the mode whose contact has just touched: the pivot, its edge or its facet."""
    link, pivot = shape.edges[state.edge], row(shape.points, state.edge)
    north, edge = cross(state.up, state.east), state.edge
    for _ in range(link.facet_end - link.facet_start if landed == REST else 2 - (landed == VERTEX)):
        arm = sub(row(shape.points, edge), pivot)
        if not is_on_top(top, state.x + dot(arm, state.east), state.y + dot(arm, north)):
            return True
        edge = shape.edges[edge].following
    return False


@kernel
def is_on_top(top: Top, x: float, y: float) -> bool:
    """By the rim's winding number, since a top may have notches and holes."""
    if x * x + y * y < top.clear * top.clear:
        return True
    rim, winding = top.rim, 0
    for side in range(len(rim)):
        ax, ay, bx, by = rim[side, 0] - x, rim[side, 1] - y, rim[side, 2] - x, rim[side, 3] - y
        if (ay <= 0.0) != (by <= 0.0) and (ax * by > ay * bx) == (ay <= 0.0):
            winding += 1 if ay <= 0.0 else -1
    if winding != 0:
        return True
    for side in range(len(rim)):
        ax, ay = rim[side, 0] - x, rim[side, 1] - y
        dx, dy = rim[side, 2] - rim[side, 0], rim[side, 3] - rim[side, 1]
        share = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        if (ax + share * dx) ** 2 + (ay + share * dy) ** 2 <= top.slack * top.slack:
            return True
    return False
