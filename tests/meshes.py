"""Small meshes, and matrices that are close to Laplacians without being any graph's."""

import numpy as np
import pyamg
from scipy import sparse
from scipy.spatial import ConvexHull, Delaunay

from benchmarks.meshes import Mesh, tetrahedra


def crumpled_sheet(n, seed=0):
    """Stretching a Delaunay mesh makes about a fifth of its angles obtuse."""
    points = np.random.default_rng(seed).random((n, 2))
    cells = Delaunay(points).simplices
    cells = cells[np.ptp(points[cells], axis=1).max(axis=1) < 5 / n**0.5]
    used, cells = np.unique(cells, return_inverse=True)
    x, y = points[used].T
    return Mesh(np.column_stack([2 * x, y, np.sin(9 * x) * y / 3]), cells.reshape(-1, 3))


def sphere(subdivisions):
    """An icosahedron's symmetry makes its eigenvalues exactly multiple."""
    golden = (1 + 5**0.5) / 2
    rectangle = [(0, a, b * golden) for a in (-1, 1) for b in (-1, 1)]
    corners = np.vstack([np.roll(rectangle, turn, axis=1) for turn in range(3)])
    mesh = Mesh(corners, ConvexHull(corners).simplices.astype(np.int64))
    for _ in range(subdivisions):
        mesh = mesh.subdivided()
    return Mesh(mesh.vertices / np.linalg.norm(mesh.vertices, axis=1)[:, None], mesh.cells)


def smoothing_step(mesh, reach):
    stiffness, mass = mesh.stiffness(), mesh.mass()
    return mass + reach * mass.sum() / stiffness.trace() * stiffness


def rotated_anisotropy(kind):
    stencil = pyamg.gallery.diffusion_stencil_2d(1e-3, np.pi / 6, kind)
    return sparse.csr_array(pyamg.gallery.stencil_grid(stencil, (24, 24), format="csr"))


def with_a_boundary(stiffness):
    return stiffness[40:][:, 40:]


def signless(n=500):
    ring = sparse.eye_array(n, k=1) + sparse.eye_array(n, k=7)
    return sparse.csr_array(ring + ring.T + sparse.diags_array((ring + ring.T).sum(axis=1) + 1e-3))


MATRICES = {
    "cotangents": lambda: crumpled_sheet(600).stiffness(),
    "two pieces": lambda: sparse.block_diag(
        [crumpled_sheet(300).stiffness(), 1e3 * smoothing_step(sphere(2), 10)], format="csr"
    ),
    "tetrahedra": lambda: tetrahedra(8).stiffness(),
    "long step": lambda: smoothing_step(crumpled_sheet(600), 1e3),
    "short step": lambda: smoothing_step(crumpled_sheet(600), 0.05),
    "mass in three dimensions": lambda: tetrahedra(8).mass(),
    "boundary": lambda: with_a_boundary(crumpled_sheet(600).stiffness()),
    "rotated elements": lambda: rotated_anisotropy("FE"),
    "rotated differences": lambda: rotated_anisotropy("FD"),
    "signless": signless,
}
