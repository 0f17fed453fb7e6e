"""Meshes, and their stiffness and mass matrices for linear finite elements."""

from collections.abc import Iterator
from math import factorial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

REAL = ["spot", "beetle-alt", "stanford-bunny", "nefertiti"]


class Mesh(NamedTuple):
    """Each row of `cells` has the vertices of a triangle or of a tetrahedron."""

    vertices: np.ndarray
    cells: np.ndarray

    def stiffness(self) -> sparse.csr_array:
        """Return the integrals of the products of gradients. On triangles these are cotangents."""
        gram, volumes = self._geometry()
        dimensions = gram.shape[1]
        gradients = np.vstack([-np.ones(dimensions), np.eye(dimensions)])
        return self._assembled(
            volumes[:, None, None] * (gradients @ np.linalg.inv(gram) @ gradients.T)
        )

    def mass(self) -> sparse.csr_array:
        """Return the consistent mass matrix."""
        _, volumes = self._geometry()
        corners = self.cells.shape[1]
        pattern = (1 + np.eye(corners)) / corners / (corners + 1)
        return self._assembled(volumes[:, None, None] * pattern)

    def subdivided(self) -> "Mesh":
        """Split each triangle into four with the same angles."""
        sides = np.sort(self.cells[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
        n = len(self.vertices)
        keys, side_of = np.unique(sides[:, 0] * n + sides[:, 1], return_inverse=True)
        middles = (self.vertices[keys // n] + self.vertices[keys % n]) / 2
        a, b, c = self.cells.T
        ab, bc, ca = n + side_of.reshape(-1, 3).T
        cells = np.array([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]])
        return Mesh(np.vstack([self.vertices, middles]), cells.transpose(2, 0, 1).reshape(-1, 3))

    def _geometry(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the Gram matrix of each cell's sides from its first corner, and its volume."""
        sides = self.vertices[self.cells[:, 1:]] - self.vertices[self.cells[:, :1]]
        gram = sides @ sides.transpose(0, 2, 1)
        return gram, np.sqrt(np.linalg.det(gram)) / factorial(gram.shape[1])

    def _assembled(self, blocks: np.ndarray) -> sparse.csr_array:
        corners = self.cells.shape[1]
        cells = self.cells.astype(np.int32)
        ends = np.repeat(cells, corners, axis=1).ravel(), np.tile(cells, corners).ravel()
        n = len(self.vertices)
        return sparse.csr_array((blocks.ravel(), ends), shape=(n, n))


def tetrahedra(side: int) -> Mesh:
    """Return the Delaunay mesh of a cube's lattice points, each moved by up to a quarter step."""
    points = np.indices((side,) * 3).reshape(3, -1).T.astype(float)
    points += np.random.default_rng(0).uniform(-0.25, 0.25, points.shape)
    mesh = Mesh(points, Delaunay(points).simplices)
    # The convex hull adds long, flat cells along the faces, which no mesher would leave.
    corners = points[mesh.cells]
    is_compact = np.ptp(corners, axis=1).max(axis=1) < 2
    has_volume = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) > 1e-3
    return Mesh(points, mesh.cells[is_compact & has_volume])


def real_meshes(folder: Path | None, names: list[str] = REAL) -> Iterator[tuple[str, Mesh]]:
    """Yield those that lie in `meshes` beside the folder of graphs. Each "+" subdivides once."""
    for name in names:
        path = None if folder is None else folder.parent / "meshes" / f"{name.rstrip('+')}.npz"
        if path is None or not path.exists():
            print(f"| {name} | skipped: no meshes/{name.rstrip('+')}.npz beside --graphs |")
            continue
        with np.load(path) as arrays:
            mesh = Mesh(arrays["vertices"].astype(float), arrays["faces"].astype(np.int64))
        for _ in range(name.count("+")):
            mesh = mesh.subdivided()
        yield name, mesh
