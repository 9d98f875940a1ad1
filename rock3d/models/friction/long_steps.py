"""Many steps in one, while every body is still or one rocks on a stuck pivot.

A long step is tried, and halved until nothing has changed by its end. So every change of contact
is left to the ordinary steps. It leaves the state and the contacts' impulses as they would.
"""

import math
from typing import Any

from impact.compiling import called_kernel, kernel
from impact.vectors import (
    ZERO,
    Array,
    Vec,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    put,
    put_row,
    row,
    sub,
    vec,
)
from rock3d.ground.motion import GroundMotion, expand_ground
from rock3d.models.friction.clearance import find_room, is_clear
from rock3d.models.friction.events import FALLEN, STILL_TIME
from rock3d.models.friction.neighbours import SKIN
from rock3d.models.friction.pivoting import Swing, find_pivot, pivot_holds, swung
from rock3d.models.friction.quaternions import frame_of, turned_by
from rock3d.models.friction.state import System, World, apply_back, mat, three
from rock3d.models.friction.statics import find_tree, joints_hold, load_contacts
from rock3d.models.overturning import SHORT_OF_FLAT
from rock3d.models.settings import Settings

# The longest steps, in units of the time scale. The history is interpolated across them.
_WHILE_ROCKING, _AT_REST = 0.01, 0.25
_WAVE_SHARE = 0.02  # of the eighth of a period that a wave allows, so that its peak is met
_CREEP = 1e-3  # of one step's fall: a slower velocity is the solver's error
_LONGEST_WAIT = 31  # steps, after tries that led nowhere


@kernel
def take_long_step(
    world: World, system: System, ground_motion: GroundMotion, settings: Settings, terms: Array
) -> bool:
    """Within the ground's present piece. Return whether one was taken."""
    progress, plan = world.progress[0], world.plan[0]
    is_new = not plan.is_made
    if is_new and not _make_plan(world, system, settings):
        return False
    push, longest = _push_at(world, ground_motion, progress.time, settings.gravity, terms)
    ticks = _most_ticks(world, settings, ground_motion.pieces[progress.piece + 1].start, longest)
    while ticks:
        span, time = ticks * world.step, (progress.tick + ticks) * world.step
        last = _push_at(world, ground_motion, time, settings.gravity, terms)[0]
        if plan.rocking < 0:
            is_taken = joints_hold(world, last, plan.rocking)
        else:
            middle = _push_at(world, ground_motion, time - 0.5 * span, settings.gravity, terms)[0]
            is_taken = _rock(world, system, settings, (push, middle, last), span)
        if is_taken:
            for at in range(len(system.velocity)):
                is_rocking = at // 6 == plan.rocking
                system.previous[at] = system.velocity[at] = system.velocity[at] * is_rocking
            load_contacts(world)
            progress.tick, progress.time = progress.tick + ticks, time
            plan.is_made, plan.wait = True, 0
            return True
        plan.blocked, ticks = progress.tick + ticks, ticks // 2
    plan.wait = min(2 * plan.wait + 1, _LONGEST_WAIT) if is_new else 0
    plan.next_try = progress.step + 1 + plan.wait
    return False


@kernel
def _make_plan(world: World, system: System, settings: Settings) -> bool:
    """From the last ordinary step: which body rocks, if any, and what carries each."""
    progress, plan, fall = world.progress[0], world.plan[0], settings.gravity * world.step
    if progress.was_hit or progress.step < plan.next_try or progress.patches != len(world.bodies):
        return False
    creep, plan.rocking = min(_CREEP * fall, 0.1 * settings.zeno_speed * settings.radius), -1
    for index in range(len(world.bodies)):
        body = world.bodies[index]
        if body.mode != FALLEN and body.mode != body.trend:
            return False
        linear, spin = three(system.velocity, body.dof), three(system.velocity, body.dof + 3)
        if norm(linear) + body.radius * norm(spin) > creep:
            if plan.rocking >= 0 or not plan.may_rock or body.is_sliding:
                return False
            plan.rocking = index
    if not find_tree(world):
        return False
    return plan.rocking < 0 or bool(
        world.loads[plan.rocking].is_top
        and find_pivot(world, system, plan.rocking, fall, creep)
        and find_room(world, plan.rocking)
    )


@called_kernel
def _push_at(
    world: World, ground_motion: GroundMotion, time: float, gravity: float, terms: Array
) -> tuple[Vec, float]:
    """The ground's acceleration less gravity, and the step that its waves allow.

    A kink may lie up to half a step inside a long step, so the time is kept within the piece.
    """
    piece, pieces = world.progress[0].piece, ground_motion.pieces
    time = max(min(time, pieces[piece + 1].start - 1e-6 * world.step), pieces[piece].start)
    longest = expand_ground(ground_motion, piece, time, terms)[1]
    return add(row(terms, 0), (0.0, 0.0, gravity)), _WAVE_SHARE * longest


@kernel
def _most_ticks(world: World, settings: Settings, kink: float, longest: float) -> int:
    """It ends where ordinary steps would meet the kink, the end of the run, or the time of rest."""
    progress, plan, step = world.progress[0], world.plan[0], world.step
    end = min(kink - 0.5 * step, settings.duration - 1e-6 * step)
    at_rest = progress.rest_time + STILL_TIME * settings.time_scale
    if plan.rocking >= 0:
        time_scale = math.sqrt(world.bodies[plan.rocking].radius / settings.gravity)
        longest = min(longest, _WHILE_ROCKING * time_scale)
    elif progress.time < at_rest:
        longest, end = min(longest, _WHILE_ROCKING * settings.time_scale), min(end, at_rest)
    longest = min(longest, _AT_REST * settings.time_scale)
    ticks = min(int(longest / step), math.ceil(min(end - progress.time, longest) / step))
    if plan.blocked > progress.tick:
        ticks = min(ticks, (plan.blocked - progress.tick) // 2)
    return max(ticks, 1)


@kernel
def _rock(
    world: World, system: System, settings: Settings, pushes: tuple[Vec, Vec, Vec], span: float
) -> bool:
    """Move the rocking body on, unless something would change. Its pose lags by half a step."""
    index, pivot, lag = world.plan[0].rocking, world.pivot[0], 0.5 * world.step
    body, arm = world.bodies[index], vec(pivot.arm)
    first = three(system.velocity, body.dof + 3)
    # A pivot that was closing its gap is stopped by an impulse, which keeps the momentum about it.
    linear = apply_back(mat(body.frame), three(system.velocity, body.dof))
    momentum = apply(mat(body.inertia), apply_back(mat(body.frame), first))
    own = apply(mat(pivot.mobility), add_scaled(cross(arm, linear), momentum, 1.0 / body.mass))
    end = swung(
        pivot, Swing(turned_by(body.turn, first, lag), own, 0.0), pushes, settings.gravity, span
    )
    spin = apply(frame_of(end.turn), end.spin)
    turn = turned_by(end.turn, spin, -lag)
    frame = frame_of(turn)
    center, axis = add(vec(pivot.point), apply(frame, arm)), apply(frame, vec(body.up))
    moved = sub(center, vec(body.center))
    shift, sweep = add(vec(body.shift), moved), span * body.radius * max(norm(first), norm(spin))
    travel = body.travel + norm(moved) + sweep
    # An ordinary step lifts the pivot by this, and must still find it within reach.
    lift = 0.5 * dot(spin, spin) * norm(arm) * world.step**2
    if not (
        pivot.gap + lift <= 0.95 * world.reach
        and norm(shift) + body.sweep + sweep < pivot.room
        and (travel <= SKIN * body.radius or len(world.bodies) + len(world.fixed) == 1)
        and not _is_notable(body, settings, (first, spin), axis, span > 1.5 * world.step)
        and is_clear(world, index, frame, center)
        and pivot_holds(world, index, end, pushes[2], settings.gravity)
        and joints_hold(world, pushes[2], index)
    ):
        return False
    body.turn[0], body.turn[1], body.turn[2], body.turn[3] = turn
    for at in range(3):
        put_row(body.frame, at, frame[at])
    put(body.center, center)
    put(body.axis, axis)
    put(body.shift, shift)
    body.cosine, body.sweep, body.travel = dot(axis, vec(body.up)), body.sweep + sweep, travel
    put(system.velocity[body.dof :], cross(spin, apply(frame, arm)))
    put(system.velocity[body.dof + 3 :], spin)
    patch = world.patches[world.loads[index].patch]
    for contact in world.contacts[patch.first : patch.last]:
        put(contact.arm, sub(vec(contact.arm), moved if patch.body == index else ZERO))
    world.progress[0].ground_work += body.mass * end.work
    return True


@kernel
def _is_notable(
    body: Any, settings: Settings, spins: tuple[Vec, Vec], axis: Vec, is_long: bool
) -> bool:
    """Whether the step passes a peak of the tilt or may decide a fall. Both are timed finely."""
    up = vec(body.up)
    has_peaked = dot(cross(spins[0], vec(body.axis)), up) < 0.0 < dot(cross(spins[1], axis), up)
    is_flat = dot(axis, up) <= math.cos(settings.overturn_tilt - SHORT_OF_FLAT)
    is_falling = body.mode != FALLEN and (is_flat or body.is_past_return != 0)
    return bool(is_falling or (has_peaked and is_long))
