"""The log of samples. It has a fixed size: when it is full, its rows are spaced twice as widely."""

from impact.compiling import called_kernel, kernel
from impact.vectors import Array, add_scaled, apply, dot, put, vec
from rock3d.models.friction.banded import quadratic
from rock3d.models.friction.quaternions import turned_by
from rock3d.models.friction.state import System, World, apply_back, mat, three
from rock3d.models.friction.tethers import strain_energy

# A row has these; each body's centre, quaternion, spin and mode; the beam's deflection; and
# each tether's force.
TIME, KINETIC, POTENTIAL, GROUND_WORK, DISSIPATED, HEAD = range(6)
PER_BODY = 11


@called_kernel
def kinetic_energy(world: World, velocity: Array) -> float:
    """½ vᵀM v, of the beam and the bodies."""
    total = quadratic(world.supports.matrices[0], velocity)
    for body in world.bodies:
        linear = three(velocity, body.dof)
        spin = apply_back(mat(body.frame), three(velocity, body.dof + 3))
        total += body.mass * dot(linear, linear) + dot(spin, apply(mat(body.inertia), spin))
    return 0.5 * total


@called_kernel
def potential_energy(
    world: World, system: System, velocity: Array, gravity: float, lag: float
) -> float:
    """This long after the bodies' pose. It leaves the beam's deflection then in `direction`."""
    beam, bent, total = world.supports, system.direction, 0.0
    for at in range(len(beam.deflection)):
        bent[at] = beam.deflection[at] + lag * velocity[at]
        total += gravity * beam.loads[1, at] * bent[at]
    for body in world.bodies:
        rise = body.center[2] + lag * velocity[body.dof + 2] - body.home[2]
        total += body.mass * gravity * rise
    if len(world.tethers):
        total += strain_energy(world, velocity, lag)
    return total + 0.5 * quadratic(beam.matrices[2], bent)


@kernel
def total_energy(
    world: World, system: System, velocity: Array, gravity: float, lag: float
) -> float:
    return potential_energy(world, system, velocity, gravity, lag) + kinetic_energy(world, velocity)


@kernel
def _thin(world: World, samples: Array) -> None:
    """Double the stride, and keep the first row in each. Long steps leave some with none."""
    progress, last = world.progress[0], -1
    progress.rows, progress.stride = 0, 2 * progress.stride
    for at in range(len(samples)):
        stride = int(samples[at, TIME] / world.step + 0.5) // progress.stride
        if stride > last:
            for column in range(samples.shape[1]):
                samples[progress.rows, column] = samples[at, column]
            progress.rows, last = progress.rows + 1, stride


@called_kernel
def write_sample(world: World, system: System, gravity: float, samples: Array, lag: float) -> None:
    progress = world.progress[0]
    if len(samples) == 0:
        return
    while progress.rows == len(samples):
        _thin(world, samples)
    row, at = samples[progress.rows], HEAD
    row[TIME], row[KINETIC] = progress.time, kinetic_energy(world, system.velocity)
    row[POTENTIAL] = potential_energy(world, system, system.velocity, gravity, lag)
    row[GROUND_WORK], row[DISSIPATED] = progress.ground_work, progress.dissipated
    for body in world.bodies:
        spin = three(system.velocity, body.dof + 3)
        put(row[at:], add_scaled(vec(body.center), three(system.velocity, body.dof), lag))
        row[at + 3], row[at + 4], row[at + 5], row[at + 6] = turned_by(body.turn, spin, lag)
        put(row[at + 7 :], spin)
        row[at + 10], at = body.mode, at + PER_BODY
    for node in range(len(world.supports.deflection)):
        row[at + node] = system.direction[node]
    for number in range(len(world.tethers)):
        row[at + len(world.supports.deflection) + number] = world.tethers[number].force
    progress.rows += 1
