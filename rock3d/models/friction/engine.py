"""Moreau-Jean steps: contacts are found a share 1 − θ into a step, and act on its end velocity."""

import math
from typing import Any

from impact.compiling import by_reference, called_kernel, entry_point, kernel
from impact.vectors import (
    Array,
    Vec,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    norm,
    put,
    row,
    scale,
    vec,
)
from rock3d.ground.motion import GroundMotion, segment_from
from rock3d.models.friction.banded import quadratic, times_row
from rock3d.models.friction.collision import touch_bodies
from rock3d.models.friction.contact_law import twist_of
from rock3d.models.friction.events import STILL_TIME, SUDDEN, Outputs, audit, observe, start_outputs
from rock3d.models.friction.falls import find_falls
from rock3d.models.friction.features import nearest_features
from rock3d.models.friction.impact_law import solve_with_law
from rock3d.models.friction.joints import find_struck_joints
from rock3d.models.friction.long_steps import take_long_step
from rock3d.models.friction.neighbours import list_neighbours
from rock3d.models.friction.patches import begin_step, share_loads
from rock3d.models.friction.quaternions import frame_of, turned_by
from rock3d.models.friction.recording import total_energy, write_sample
from rock3d.models.friction.restitution import solve_without_gain
from rock3d.models.friction.solver import solve
from rock3d.models.friction.state import (
    CLOSING,
    PROBING,
    ImpactLaw,
    System,
    World,
    apply_back,
    body_at,
    mat,
    three,
)
from rock3d.models.friction.supports import basin_at, touch_supports
from rock3d.models.friction.tethers import pull_tethers
from rock3d.models.settings import Settings
from rock3d.models.status import Status

_FOLLOWED = 50.0  # time scales after a fall and the shaking, to see what else falls
_AUDIT_EVERY = 16  # steps
# Of an impact's loss, for removing its overlap. A rebound removes that anyway.
_PLASTIC_SHARE, _ELASTIC_SHARE = 0.5, 1e-3


@entry_point("the friction engine, which takes about 20 s")
def advance(
    whole_world: World,
    whole_system: System,
    whole_law: ImpactLaw,
    ground_motion: GroundMotion,
    all_settings: Settings,
    all_outputs: Outputs,
) -> Status:
    """Step up to `last_pass`. After Status.OVERLAP, `neighbours[0]` is the pair.

    A closing call takes no step: it notes the falls that a look-ahead has found. A relaxing call
    takes one step from rest to rest, and a probing one only finds that step's contacts. They are
    tasks of this function so that the solver is compiled once.
    """
    world, system, law = (
        by_reference(whole_world),
        by_reference(whole_system),
        by_reference(whole_law),
    )
    settings, outputs = by_reference(all_settings), by_reference(all_outputs)
    progress, step, peaks = world.progress[0], world.step, outputs.peaks[0]
    if progress.task >= PROBING:
        return Status.FINISHED if _relax(world, system, settings.gravity) else Status.RUNNING
    if progress.task == CLOSING:
        find_falls(world, system, settings, outputs, False, False)
        progress.rows = max(progress.rows - 1, 0)
        write_sample(world, system, settings.gravity, outputs.samples, world.theta * step)
        return Status.FINISHED
    if progress.step == 0:
        _advance_positions(world, system.velocity, 0.0)
        list_neighbours(world, True)
        if _overlaps(world):
            return Status.OVERLAP
        start_outputs(world, ground_motion, outputs)
        audit(world, system, settings.gravity, peaks, 0.0)
        write_sample(world, system, settings.gravity, outputs.samples, 0.0)
    status = Status.RUNNING
    while status == Status.RUNNING and progress.passes < progress.last_pass:
        middle, piece, tick = progress.time + 0.5 * step, progress.piece, progress.tick
        segment = segment_from(ground_motion, piece, middle, math.inf, outputs.ground)
        progress.piece, peaks.ground_is_still = segment.piece, segment.is_still
        ground, progress.passes = row(outputs.ground, 0), progress.passes + 1
        has_jumped = segment.piece > piece + 1 - ground_motion.pieces[piece].ends_in_jump
        # A long step checks the joints only at its end, which will do after a jump to still ground.
        stays_still = segment.is_still and world.plan[0].is_made and world.plan[0].rocking < 0
        may_be_long = world.plan[0].may_rest and progress.step and (stays_still or not has_jumped)
        if not (
            may_be_long and take_long_step(world, system, ground_motion, settings, outputs.ground)
        ):
            world.plan[0].is_made = False
            _take_step(world, system, law, ground, settings.gravity)
        if not math.isfinite(progress.dissipated + system.velocity[-1]) or progress.is_overfull:
            return Status.TOO_MANY_CONTACTS if progress.is_overfull else Status.NOT_FINITE
        observe(world, system, settings, outputs)
        is_at_rest = progress.time >= progress.rest_time + STILL_TIME * settings.time_scale
        is_quiet = segment.is_still and world.supports.amplitude == 0.0
        find_falls(world, system, settings, outputs, is_at_rest, is_quiet)
        quiet_from = ground_motion.pieces[segment.piece].start if segment.is_still else math.inf
        status = _status(world, settings, is_at_rest, quiet_from)
        if status != Status.RUNNING or progress.passes % _AUDIT_EVERY == 0:
            audit(world, system, settings.gravity, peaks, world.theta * step)
        if status != Status.RUNNING or progress.tick // progress.stride > tick // progress.stride:
            write_sample(world, system, settings.gravity, outputs.samples, world.theta * step)
    return status


@kernel
def _status(world: World, settings: Settings, is_at_rest: bool, quiet_from: float) -> Status:
    progress = world.progress[0]
    if progress.first_fall and progress.stops_at_a_fall:
        return Status.OVERTURNED
    if progress.time >= settings.duration - 1e-6 * world.step:
        return Status.FINISHED
    if settings.duration < math.inf or quiet_from == math.inf:
        return Status.RUNNING
    waited = progress.time - max(quiet_from, progress.first_fall)
    if is_at_rest or (progress.first_fall and waited > _FOLLOWED * settings.time_scale):
        return Status.FINISHED
    return Status.WORK_LIMIT if int(waited / world.step) >= settings.max_steps else Status.RUNNING


@called_kernel
def _overlaps(world: World) -> bool:
    """The pair is left in `neighbours[0]`."""
    for near in world.neighbours[: world.progress[0].neighbours]:
        size = min(world.bodies[near.body].radius, body_at(world, near.other).radius)
        if nearest_features(world, near).axis.gap < -1e-6 * size:
            world.neighbours[0].body, world.neighbours[0].other = near.body, near.other
            return True
    return False


@called_kernel
def _relax(world: World, system: System, gravity: float) -> bool:
    """A step without momentum, which closes gaps and undoes overlaps. Return if it converged."""
    progress, step, speed = world.progress[0], world.step, gravity * world.step
    for at in range(len(system.velocity)):
        system.velocity[at] = system.previous[at] = 0.0
    _advance_positions(world, system.velocity, 0.0)
    progress.step += 1
    begin_step(world)
    touch_supports(world, system.velocity, 0.0, 0.0)
    list_neighbours(world, True)
    touch_bodies(world)
    _prepare_contacts(world, system, 0.0)
    mass = _assemble_free_motion(world, system, (0.0, 0.0, gravity))
    for body in world.bodies:
        system.target[body.dof + 2] *= 1 - body.is_weightless
    for patch in world.patches[: progress.patches]:
        for contact in world.contacts[patch.first : patch.last]:
            contact.bias = contact.gap / step
            speed = max(speed, -contact.bias)
    if progress.task == PROBING:
        return True
    has_converged = solve(world, system, mass, speed)
    _advance_positions(world, system.velocity, step)
    return has_converged


@kernel
def _take_step(world: World, system: System, law: ImpactLaw, ground: Vec, gravity: float) -> None:
    """One Moreau-Jean step: M(v⁺ − v⁻) = h·f + Σ impulses, and q⁺ = q + h(θv⁺ + (1 − θ)v⁻)."""
    progress, step = world.progress[0], world.step
    lead = (1.0 - world.theta) * step
    _advance_positions(world, system.velocity, step if progress.step else lead)
    progress.step, progress.tick = progress.step + 1, progress.tick + 1
    begin_step(world)
    drive = basin_at(world.supports, progress.tick * step)[1]
    touch_supports(world, system.velocity, basin_at(world.supports, progress.time + lead)[0], drive)
    list_neighbours(world, False)
    touch_bodies(world)
    old_drive = basin_at(world.supports, progress.time)[1]
    fastest = _prepare_contacts(world, system, old_drive)
    mass = _assemble_free_motion(world, system, add(ground, (0.0, 0.0, gravity)))
    if len(world.tethers):
        pull_tethers(world, system)
    fall, dissipated, struck = gravity * step, progress.dissipated, 0
    if fastest <= fall:
        share_loads(world)
    progress.was_hit, progress.was_sudden = fastest > fall, fastest > SUDDEN * fall
    if progress.was_hit and len(law.joints):
        struck = find_struck_joints(world, law, system.previous, fall)
    if struck:
        has_converged, work = solve_with_law(world, system, law, struck, (mass, fall, fastest))
        progress.dissipated -= work
    else:
        has_converged = solve_without_gain(world, system, mass, fall, fastest)
    progress.unconverged += not has_converged
    _note_work(
        world, system, ground, add_scaled((drive, 0.0, 0.0), (old_drive - drive, 0.0, 0.0), 0.5)
    )
    _backdate(world, system, gravity, progress.dissipated - dissipated)
    progress.time = progress.tick * step


@called_kernel
def _backdate(world: World, system: System, gravity: float, loss: float) -> None:
    """Move the bodies as if an impact had acted when its gap closed, and not up to a step later.

    That takes out the overlap, which is the scheme's largest error. Of several impacts in one
    step the latest sets the time, so that no gap is opened. Lifting the bodies gives them energy,
    so they are moved only as far as a share of the impact's `loss` pays for.
    """
    progress, late, share = world.progress[0], math.inf, _PLASTIC_SHARE
    for patch in world.patches[: progress.patches]:
        for contact in world.contacts[patch.first : patch.last]:
            approach = -dot(vec(contact.before), vec(contact.normal))
            if contact.pressure > 0.0 and approach > gravity * world.step:
                late = min(late, -contact.gap / approach)
                share = _ELASTIC_SHARE if patch.restitution else share
    late, lifting = min(late, world.step) if late < math.inf else 0.0, 0.0
    for body in world.bodies:
        lifting += (
            body.mass * gravity * (system.velocity[body.dof + 2] - system.previous[body.dof + 2])
        )
    if lifting > 0.0:
        late = min(late, share * loss / lifting)
    if late > 0.0:
        progress.dissipated += total_energy(world, system, system.velocity, gravity, 0.0)
        for at in range(len(system.velocity)):
            is_node = at < len(world.supports.deflection)  # moving those would strain the beam
            system.gradient[at] = 0.0 if is_node else system.velocity[at] - system.previous[at]
        _advance_positions(world, system.gradient, late)
        progress.dissipated -= total_energy(world, system, system.velocity, gravity, 0.0)


@called_kernel
def _advance_positions(world: World, velocity: Array, span: float) -> None:
    """The kinematic equation: move every pose along a velocity, for a span of time."""
    deflection = world.supports.deflection
    for at in range(len(deflection)):
        deflection[at] += span * velocity[at]
    for body in world.bodies:
        linear, spin = three(velocity, body.dof), three(velocity, body.dof + 3)
        put(body.center, add_scaled(vec(body.center), linear, span))
        body.turn[0], body.turn[1], body.turn[2], body.turn[3] = turned_by(body.turn, spin, span)
        frame = frame_of(body.turn)
        for at in range(3):
            put(body.frame[at], frame[at])
        put(body.axis, apply(frame, vec(body.up)))
        body.cosine = dot(vec(body.axis), vec(body.up))
        put(body.shift, add_scaled(vec(body.shift), linear, span))
        body.sweep += span * body.radius * norm(spin)
        body.travel += span * (norm(linear) + body.radius * norm(spin))


@called_kernel
def _prepare_contacts(world: World, system: System, drive: float) -> float:
    """Note each contact's velocity before the step. Return the fastest approach."""
    fastest = 0.0
    for patch in world.patches[: world.progress[0].patches]:
        is_driven = patch.other >= len(world.bodies)
        linear, spin = twist_of(world, patch, system.velocity, drive if is_driven else 0.0)
        for contact in world.contacts[patch.first : patch.last]:
            put(contact.before, add(linear, cross(spin, vec(contact.arm))))
            approach = max(-dot(vec(contact.before), vec(contact.normal)), 0.0)
            contact.limit = patch.friction * contact.normal_multiplier
            fastest = max(fastest, approach)
    return fastest


@called_kernel
def _assemble_free_motion(world: World, system: System, push: Vec) -> float:
    """The Newton-Euler equations, and the beam's θ-method. Return the bodies' mass.

    It sets the mass matrix and the target, and guesses the velocity.
    """
    velocity, previous, step, total = system.velocity, system.previous, world.step, 0.0
    keeps_on = 0.0 if world.progress[0].was_hit else 1.0
    beam, reached = world.supports, system.direction
    for at in range(len(velocity)):
        velocity[at], previous[at] = (
            velocity[at] + keeps_on * (velocity[at] - previous[at]),
            velocity[at],
        )
    for at in range(len(beam.deflection)):
        reached[at] = beam.deflection[at] + (2.0 * world.theta - 1.0) * step * previous[at]
    for at in range(len(beam.deflection)):
        force = -push[0] * beam.loads[0, at] - push[2] * beam.loads[1, at]
        force -= times_row(beam.matrices[1], previous, at) + times_row(
            beam.matrices[2], reached, at
        )
        system.target[at] = times_row(system.mass, previous, at) + step * force
    for body in world.bodies:
        frame, dof, total = mat(body.frame), body.dof, total + body.mass
        for at in range(3):
            turned = apply(frame, apply(mat(body.inertia), frame[at]))
            for column in range(at + 1):
                system.mass[dof + 3 + at, at - column] = turned[column]
        spin = three(previous, dof + 3)
        middle = scale(add(spin, three(velocity, dof + 3)), 0.5)
        moment = add_scaled(_momentum(body, spin), cross(middle, _momentum(body, middle)), -step)
        put(system.target[dof:], scale(add_scaled(three(previous, dof), push, -step), body.mass))
        put(system.target[dof + 3 :], moment)
    return total


@kernel
def _momentum(body: Any, spin: Vec) -> Vec:
    """The angular momentum R I Rᵀ ω."""
    return apply(mat(body.frame), apply(mat(body.inertia), apply_back(mat(body.frame), spin)))


@called_kernel
def _note_work(world: World, system: System, ground: Vec, drive: Vec) -> None:
    """The work of the ground and the walls, and the losses, at the step's mean velocity."""
    progress, mean, beam = world.progress[0], system.direction, world.supports
    for at in range(len(mean)):
        mean[at] = 0.5 * (system.velocity[at] + system.previous[at])
    for at in range(len(beam.deflection)):
        load = ground[0] * beam.loads[0, at] + ground[2] * beam.loads[1, at]
        progress.ground_work -= world.step * load * mean[at]
    progress.dissipated += world.step * quadratic(beam.matrices[1], mean)
    for body in world.bodies:
        progress.ground_work -= world.step * body.mass * dot(ground, three(mean, body.dof))
    for patch in world.patches[: progress.patches]:
        for contact in world.contacts[patch.first : patch.last]:
            impulse = vec(contact.impulse)
            progress.dissipated -= 0.5 * dot(impulse, add(vec(contact.before), vec(contact.speed)))
            progress.ground_work += dot(impulse, drive) if patch.other >= len(world.bodies) else 0.0
