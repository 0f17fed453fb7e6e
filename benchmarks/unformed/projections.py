"""Projections. Times are multiples of `sparsify` at epsilon=0.5 on the bipartite graph itself."""

from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sparsify import Projection, sparsify

from ..isolated import isolated
from .quality import cost, error_of, warm_up


def zipf_links(exponent: float, rows: int = 100_000, links: int = 2_000_000) -> sparse.csr_array:
    """Column g has members in proportion to g**-exponent, drawn without repeats."""
    rng, shares = np.random.default_rng(0), np.arange(1, 50_001) ** -exponent
    sizes = np.clip(np.round(links * shares / shares.sum()), 1, rows).astype(int)
    members = np.concatenate([rng.choice(rows, size, replace=False) for size in sizes])
    return sparse.csr_array((np.ones(len(members)), (members, np.arange(len(sizes)).repeat(sizes))))


def report(folder: Path | None) -> None:
    print("\n| links | route | time | memory | edges a node | error | modularity |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name in ("lastfm", "amazon-book"):
        if folder is None or not (path := folder / f"{name}.npz").exists():
            print(f"| {name} | skipped: no bipartite/{name}.npz beside --graphs |")
            continue
        _compare(name, sparse.csr_array(sparse.load_npz(path), dtype=float))
    for exponent in (0.53, 0.75):
        links = zipf_links(exponent)
        sizes = links.sum(axis=0)
        name = f"Zipf {exponent}, {(sizes * (sizes - 1)).sum() / 2:.1e} pairs"
        run, unit = isolated(partial(_ours, links), warm_up), _bipartite_seconds(links)
        cells = f"{cost(run, unit)} | {run.outcome.nnz / 2 / links.shape[0]:.2f}"
        print(f"| {name} | `epsilon=0.5` | {cells} | ≤ 0.5 | |", flush=True)


def _compare(name: str, links: sparse.csr_array) -> None:
    unit, n = _bipartite_seconds(links), links.shape[0]
    ours = isolated(partial(_ours, links), warm_up)
    parts, neighbours = connected_components(ours.outcome)[0], round(ours.outcome.nnz / 2 / n) + 1
    for route, run in {
        "`epsilon=0.5`": ours,
        "formed, `epsilon=0.5`": isolated(partial(_formed, links), warm_up),
        f"top {neighbours}": isolated(partial(_top, links, neighbours)),
    }.items():
        error = error_of(Projection(links), run.outcome, parts) if "top" in route else None
        print(
            f"| {name} | {route} | {cost(run, unit)} | {run.outcome.nnz / 2 / n:.2f} "
            f"| {'≤ 0.5' if error is None else f'{error:.3f}'} "
            f"| {_modularity(links, run.outcome):.3f} |",
            flush=True,
        )


def _modularity(links: sparse.csr_array, sample: sparse.csr_array) -> float:
    """Of the sample's Louvain communities, taken on the whole projection."""
    from ..communities import louvain

    found = louvain(sample)
    members = sparse.csr_array((np.ones(len(found)), (found, np.arange(len(found)))))
    own = np.bincount(found, links.power(2).sum(axis=1))
    grouped = members @ links
    within, volumes = grouped.power(2).sum(axis=1) - own, grouped @ links.sum(axis=0) - own
    return float((within / volumes.sum() - (volumes / volumes.sum()) ** 2).sum())


def _bipartite_seconds(links: sparse.csr_array) -> float:
    graph = sparse.block_array([[None, links], [links.T, None]], format="csr")
    return isolated(partial(sparsify, graph, epsilon=0.5, seed=0, progress=False), warm_up).seconds


def _ours(links: sparse.csr_array) -> sparse.csr_array:
    return sparsify(Projection(links), epsilon=0.5, seed=0, progress=False)


def _formed(links: sparse.csr_array) -> sparse.csr_array:
    return sparsify(Projection(links).adjacency(), epsilon=0.5, seed=0, progress=False)


def _top(links: sparse.csr_array, neighbours: int) -> sparse.csr_array:
    from sparse_dot_topn import sp_matmul_topn

    left, right = sparse.csr_matrix(links), sparse.csr_matrix(links.T)
    top = sparse.csr_array(sp_matmul_topn(left, right, top_n=neighbours + 1, n_threads=2))
    upper = sparse.triu(top.maximum(top.T), 1, format="csr")
    return upper + upper.T
