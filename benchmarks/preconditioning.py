"""Set-up + ten solves by SciPy's CG in milliseconds (iterations), to a residual of 1e-8."""

import re
from pathlib import Path

from scipy import sparse

from sparsify import preconditioner

from . import solver_peers as peers
from .graphs import load
from .solver import NAMES, PEERS, print_table, system, timed

_SOLVES = 10  # One is timed, and counted so many times.
_PEERS = peers.diagonal, peers.by_apxchol, peers.by_approx_chol


def _ours(laplacian: sparse.csr_array) -> peers.Solve:
    return peers.by_cg(laplacian, preconditioner(laplacian, seed=0, progress=False))


def report(folder: Path | None) -> None:
    rows = []
    for name, graph in load(NAMES, folder):
        laplacian, b = system(graph, 1)
        timings = [
            None if name in PEERS[peer] else timed(peer, laplacian, b).times(_SOLVES)
            for peer in _PEERS
        ]
        inverse = preconditioner(laplacian, seed=0, progress=False)
        inverse @ b[:, 0]  # Loads the kernels.
        edges, strategy = re.findall(r"on (\S+) edges, strategy='(\w+)'", repr(inverse))[0]
        strategy += " of a sparsifier" * (int(edges.replace(",", "")) < graph.nnz // 2)
        rows.append((name, timings, timed(_ours, laplacian, b).times(_SOLVES), strategy))
    print_table("Ten solves", ["diagonal", "apxchol", "approx-chol"], rows)
