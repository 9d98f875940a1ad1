"""Which blocks have fallen: by their lean, as in every model, or by leaving their seats."""

import math
from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import cross, dot, row, sub, vec
from rock3d.models import overturning
from rock3d.models.friction.events import FALLEN, MODE_AFTER, OVERTURN, TIME, Outputs, start_event
from rock3d.models.friction.state import System, World, body_at, three, to_body, to_ground
from rock3d.models.settings import Settings


@kernel
def find_falls(
    world: World,
    system: System,
    settings: Settings,
    outputs: Outputs,
    is_at_rest: bool,
    is_quiet: bool,
) -> None:
    """`is_quiet` says that the supports are still for good."""
    flat, has_changed = math.cos(settings.overturn_tilt - overturning.SHORT_OF_FLAT), True
    while has_changed:  # a seat may come later in the list than what it carries
        has_changed = False
        for index in range(len(world.bodies)):
            body = world.bodies[index]
            if body.mode == FALLEN:
                continue
            if body.cosine < 1.0 - 1e-12:
                _follow_lean(world, system, settings, body)
            is_off = body.is_raised and _is_off(world, body, is_at_rest)
            is_down = _stays_down(world, settings, body, is_at_rest)
            # No block stays down at a small tilt by itself, and shaking may yet bring one back.
            is_propped = _is_propped(world, settings, body) or (
                is_down and body.cosine >= settings.fallen_cosine
            )
            is_down &= is_quiet or not is_propped
            is_down &= not hangs(world, settings, body)
            is_down = (is_down or body.cosine <= flat) and (is_at_rest or not body.is_tossed)
            if is_off or is_down or body.is_bound_to_fall:
                _fall(world, system, index, settings, outputs)
                body.is_propped, has_changed = is_propped, True


@kernel
def _follow_lean(world: World, system: System, settings: Settings, body: Any) -> None:
    barriers, up = world.barriers[body.first_barrier : body.last_barrier], row(body.frame, 2)
    stance = overturning.Stance(0.0, body.cosine < settings.fallen_cosine)
    if not body.is_wedged:
        body.corner = overturning.lowest_corner(barriers, body.corner, up)
        stance = overturning.stance_of(barriers, body.corner, up)
    body.is_past_return = stance.is_past_return
    if body.cosine >= settings.fallen_cosine and not stance.is_past_return:
        body.landing_time = 0.0
    elif body.is_past_return and body.is_caught and not body.landing_time:
        rising = dot(cross(three(system.velocity, body.dof + 3), vec(body.axis)), vec(body.up))
        if rising > -settings.zeno_speed:
            body.landing_time = world.progress[0].time


@kernel
def _stays_down(world: World, settings: Settings, body: Any, is_at_rest: bool) -> bool:
    if is_at_rest:
        is_on_a_slope = body.is_flush and body.is_carried
        is_leaning = body.cosine < settings.fallen_cosine
        return bool(body.is_past_return or (is_leaning and not is_on_a_slope))
    waited = world.progress[0].time - body.landing_time
    has_dwelt = waited > overturning.DWELL_TIME * settings.time_scale
    return bool(body.is_past_return and body.landing_time and has_dwelt)


@kernel
def _is_propped(world: World, settings: Settings, body: Any) -> bool:
    """It may be bouncing on its prop, or rocking away from it."""
    since = world.progress[0].time - body.prop_time
    return bool(body.prop_time and since < 0.5 * overturning.DWELL_TIME * settings.time_scale)


@kernel
def hangs(world: World, settings: Settings, body: Any) -> bool:
    """Whether a tether, and no prop, keeps its lean within the tilt that counts as upright."""
    since = world.progress[0].time - body.hold_time
    is_held = body.hold_time and since < 0.5 * overturning.DWELL_TIME * settings.time_scale
    is_upright = body.cosine >= settings.fallen_cosine
    return bool(is_held and is_upright and not _is_propped(world, settings, body))


@called_kernel
def is_below(body: Any, seat: Any, under: Any) -> bool:
    """Whether a body's centre has sunk below that of the body `under` it, or below its ledge."""
    if not seat.has_ledge:
        return bool(body.center[2] < under.center[2])
    is_lower = body.center[2] < to_ground(under, vec(seat.ledge))[2]
    arm = sub(to_body(under, vec(body.center)), vec(seat.ledge))
    return bool(is_lower and dot(arm, vec(seat.normal)) < 0.0)


@kernel
def _is_off(world: World, body: Any, is_at_rest: bool) -> bool:
    """A block on a thin plinth may touch the ground and come back, so that counts only at rest."""
    have_fallen, is_under, last_fall = body.last_seat > body.first_seat, False, 0.0
    for seat in world.seats[body.first_seat : body.last_seat]:
        under = body_at(world, seat.body)
        have_fallen &= under.mode == FALLEN
        is_under |= is_below(body, seat, under)
        last_fall = max(last_fall, under.fall_time)
    is_under &= body.is_touched != 0
    if have_fallen:
        body.off_time = min(body.off_time or last_fall, last_fall)
    elif body.is_carried and not is_under:
        body.off_time = 0.0
    elif (body.is_down or is_under) and not body.off_time:
        body.off_time = world.progress[0].time
    return have_fallen or is_under or (is_at_rest and bool(body.is_down or body.off_time))


@called_kernel
def _fall(world: World, system: System, index: int, settings: Settings, outputs: Outputs) -> None:
    body, progress = world.bodies[index], world.progress[0]
    event = outputs.events[start_event(world, system, index, OVERTURN, settings, outputs)]
    latest = min(progress.rest_time or progress.time, settings.duration)
    body.fall_time = min(body.landing_time or latest, body.off_time or latest)
    body.mode, event[MODE_AFTER], event[TIME] = FALLEN, FALLEN, body.fall_time
    progress.first_fall = min(progress.first_fall or math.inf, body.fall_time)
    x, y, _ = sub(vec(body.axis), vec(body.up))
    if body.is_raised:
        x, y, _ = sub(vec(body.center), vec(body.seat))
    body.fall_side = x if abs(x) > 0.05 * abs(y) else 0.0
