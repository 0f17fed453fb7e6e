"""The lowest eigenpairs, in seconds, beside SciPy's `eigsh` with shift and invert."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from sparsify import Incidence, datasets, laplacian_eigenpairs

from .meshes import real_meshes
from .timing import timed_alone

_COUNTS = 6, 30, 100


def problems(
    folder: Path | None,
) -> Iterator[tuple[str, sparse.csr_array, sparse.csr_array | None]]:
    for name, mesh in real_meshes(folder):
        yield name, mesh.stiffness(), mesh.mass()
    for dimensions, n in (2, 50_000), (3, 15_000):
        points = np.random.default_rng(0).random((n, dimensions))
        laplacian = Incidence.from_adjacency(datasets.neighbour_graph(points, 10)).laplacian()
        yield f"10 neighbours of {n:,} points in {dimensions}-D", laplacian, None


def report(folder: Path | None) -> None:
    print("| matrix | " + " | ".join(f"{count} modes: eigsh, ours" for count in _COUNTS) + " |")
    print("|---|" + "--:|" * len(_COUNTS))
    for name, stiffness, mass in problems(folder):
        laplacian_eigenpairs(stiffness, 2, mass=mass, seed=0)  # This loads the compiled loops.
        shift = -1e-6 * stiffness.trace() / (stiffness.shape[0] if mass is None else mass.trace())
        cells = [name]
        for count in _COUNTS:
            (expected, _), theirs = timed_alone(
                eigsh, stiffness, count, mass, sigma=shift, tol=1e-6
            )
            (values, _), own = timed_alone(
                laplacian_eigenpairs, stiffness, count, mass=mass, seed=0
            )
            agrees = np.allclose(values, np.sort(expected), rtol=1e-5, atol=1e-8 * values[-1])
            cells.append(f"{theirs:.2f}, {own:.2f} ({theirs / own:.1f}x)" if agrees else "differ")
        print(f"| {' | '.join(cells)} |", flush=True)
