"""Stiffness matrices: set-up + solve in milliseconds (iterations), to a residual of 1e-8."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from . import solver_peers as peers
from .meshes import REAL, Mesh, real_meshes, tetrahedra
from .solver import ours, print_table, timed

PEERS = {
    "pyamg": peers.smoothed_aggregation,
    "apxchol": peers.by_apxchol,
    "rslab": peers.by_rslab,
    "splu": peers.direct,
}
_MOST_FOR_SPLU = 50_000  # On larger meshes it takes many times the best peer's time.


def meshes(folder: Path | None) -> Iterator[tuple[str, Mesh]]:
    yield from real_meshes(folder, [*REAL, "stanford-bunny++"])
    yield "tetrahedra", tetrahedra(38)


def systems(mesh: Mesh) -> Iterator[tuple[str, sparse.csr_array, np.ndarray]]:
    """Yield Poisson's equation, and a step of smoothing that reaches over about ten edges."""
    stiffness = mesh.stiffness()
    mass = mesh.mass()
    component = sparse.csgraph.connected_components(stiffness)[1]
    b = np.random.default_rng(0).normal(size=len(component))
    b -= (np.bincount(component, b) / np.bincount(component))[component]
    yield "K", stiffness, b[:, None]
    step = 100 * mass.sum() / stiffness.trace()
    yield "M + tK", mass + step * stiffness, mass @ mesh.vertices[:, :1]


def report(folder: Path | None) -> None:
    rows = []
    for name, mesh in meshes(folder):
        is_large = len(mesh.vertices) > _MOST_FOR_SPLU
        for kind, matrix, b in systems(mesh):
            timings = [
                None if head == "splu" and is_large else timed(peer, matrix, b)
                for head, peer in PEERS.items()
            ]
            rows.append((f"{name}, {kind}", timings, *ours(matrix, b)))
    print_table("One right-hand side", list(PEERS), rows)
