"""Simulated scans, whose true shapes are known."""

import numpy as np
import trimesh


def box(size, *center):
    return trimesh.creation.box(size).apply_translation(center or (0, 0, size[2] / 2))


def union(*parts):
    return trimesh.boolean.union(parts, engine="manifold")


def tombstone():
    return union(box((0.6, 0.4, 0.2)), box((0.5, 0.12, 0.9), 0, 0, 0.6))


def tube():
    return trimesh.creation.annulus(0.1, 0.15, 1.0, sections=48).apply_translation((0, 0, 0.5))


def fine(mesh, edge):
    """Closed, with no side longer than this."""
    while mesh.edges_unique_length.max() > edge:
        mesh = mesh.subdivide()
    return mesh


def noisy(mesh, noise, seed=0):
    shifts = np.random.default_rng(seed).normal(0, noise, mesh.vertices.shape)
    return trimesh.Trimesh(mesh.vertices + shifts, mesh.faces, process=False)


def on_floor(half_width, slope=0.0, bumps=0.0, shift=0):
    """A column 0.2 m square and 1 m high, open below, with the floor around it in one sheet."""
    count = round(half_width / 0.025)
    steps = 0.025 * np.arange(-count, count + 1)
    x, y = np.meshgrid(steps + 0.025 * shift, steps, indexing="ij")
    index = np.arange(x.size).reshape(x.shape)
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], -1)
    quads = quads.reshape(-1, 4)
    points = np.c_[x.ravel(), y.ravel(), bumps * (np.sin(17 * x) * np.cos(23 * y)).ravel()]
    is_under = (np.abs(points[quads, :2].mean(axis=1)) < 0.1).all(axis=1)
    tops = quads[is_under] + len(points)
    sides = np.stack([quads[is_under], np.roll(quads[is_under], -1, axis=1)], -1).reshape(-1, 2)
    a, b = sides[np.abs(points[sides, :2].mean(axis=1)).max(axis=1) > 0.099].T
    quads = np.vstack([quads[~is_under], tops, np.c_[a, b, b + len(points), a + len(points)]])
    points = np.vstack([points, points * (1, 1, 0) + (0, 0, 1)])
    mesh = trimesh.Trimesh(points, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))
    return mesh.apply_transform(trimesh.transformations.rotation_matrix(slope, (0.6, 0.8, 0)))


def cloud(mesh, count, noise=0.0):
    points = np.array(trimesh.sample.sample_surface(mesh, count, seed=1)[0])
    return points + np.random.default_rng(0).normal(0, noise, points.shape)


def exported(shape, path):
    (shape if hasattr(shape, "export") else trimesh.PointCloud(shape)).export(path)
    return path
