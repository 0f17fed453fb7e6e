"""A force-directed layout that gives each community an area in proportion to its nodes.

The nodes repel each other as charges in the plane do, and gravity draws them to the origin. These
two forces alone would fill a disc evenly, with one node to a unit of area. The edges then contract
each community by a bounded factor, which opens gaps between them. The pull of an edge levels off
with its length, as in Noack's LinLog, so the few edges between communities do not merge them.
"""

import numpy as np
from scipy import fft, sparse

from .._runtime.types import Floats

_STEPS = 200
_MOMENTUM = 0.8
_PULL = 4.0  # Against gravity. More makes the communities smaller and the gaps wider.
_REACH = 0.1  # The pull of an edge levels off at this share of the disc's radius.
_MOST_CELLS = 192  # Along a side of the mesh. A finer one would not show in a picture.


def spread(pulls: sparse.csr_array, start: Floats) -> Floats:
    """Move the nodes of a connected graph from `start` to where the forces balance."""
    n = len(start)
    radius = np.sqrt(n / np.pi)
    edges = sparse.triu(pulls).tocoo()
    rows = np.tile(np.arange(edges.nnz), 2)
    signs = np.repeat([1.0, -1.0], edges.nnz)
    incidence = sparse.csr_array((signs, (rows, np.append(edges.row, edges.col))), (edges.nnz, n))
    ends = abs(incidence).T
    mesh = _Mesh(n)

    # Points are complex numbers.
    points = start @ np.array([1, 1j])
    points -= points.mean()
    points *= 0.5 * radius / np.abs(points).mean()
    velocity = np.zeros(n, complex)
    for cooling in np.linspace(1, 0, _STEPS, endpoint=False):
        spans = incidence @ points
        lengths = np.maximum(np.abs(spans), 1e-9)
        stiffness = _PULL * edges.data / (_REACH + lengths / radius)
        # An edge rests at length 1, since the mesh is too coarse to keep a small clique open.
        tensions = stiffness * (1 - 1 / lengths) * spans
        force = mesh.repulsion(points) - points - incidence.T @ tensions
        # Dividing by a node's stiffness keeps hubs from overshooting.
        velocity = _MOMENTUM * velocity + cooling * force / (1 + ends @ stiffness)
        points += velocity
    return np.column_stack([points.real, points.imag])


class _Mesh:
    """The repulsion of all pairs, as a convolution on a square mesh (the particle-mesh method)."""

    def __init__(self, n_nodes: int) -> None:
        self.cells = fft.next_fast_len(int(np.clip(2 * np.sqrt(n_nodes), 24, _MOST_CELLS)))
        # The mesh is padded to twice its side, so that the convolution does not wrap around.
        steps = fft.fftfreq(2 * self.cells, 1 / (2 * self.cells))
        offsets = steps[:, None] + 1j * steps
        self.kernel = fft.fft2(offsets / (np.pi * np.maximum(np.abs(offsets) ** 2, 1))).astype("F")

    def repulsion(self, points: np.ndarray) -> np.ndarray:
        side = 2 * self.cells
        spacing = max(np.ptp(points.real), np.ptp(points.imag)) / (self.cells - 2)
        x, column = np.modf((points.real - points.real.min()) / spacing)
        y, row = np.modf((points.imag - points.imag.min()) / spacing)

        # Each node shares its charge among the corners of its cell, and feels the field there.
        corners = (column * side + row).astype(int) + np.array([[0], [1], [side], [side + 1]])
        shares = np.array([(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y])
        charge = np.bincount(corners.ravel(), shares.ravel(), side**2).astype(np.float32)
        field = fft.ifft2(fft.fft2(charge.reshape(side, side)) * self.kernel)
        return (shares * field.ravel()[corners]).sum(axis=0) / spacing
