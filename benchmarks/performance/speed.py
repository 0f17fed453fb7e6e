"""Warm times in this process."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import networkx as nx
import numpy as np
from scipy import sparse

from sparsify import Incidence, Sparsifier, set_threads, sparsify

from ..errors import quick_centred_error
from ..graphs import load, random_neighbours
from ..timing import race, timed
from . import recipes

NAMES = [
    "digits",
    "ogbl-ddi",
    "tolokers",
    "facebook_combined",
    "fly-larva",
    "neighbours",
    "grid-power",
]
ours = partial(sparsify, progress=False)


def against_recipes(folder: Path | None) -> Iterator[str]:
    yield (
        "| graph | baseline | on pyamg | NetworKit | `edges=8*n` | `epsilon=0.5` "
        "| error at 8n: baseline | ours |"
    )
    yield "|---|--:|--:|--:|--:|--:|--:|--:|"
    gains = []
    for name, graph in load(NAMES, folder):
        budget = 8 * graph.shape[0]
        recipe = partial(recipes.spielman_srivastava, graph, budget)
        contenders = [recipe, partial(ours, graph, edges=budget), partial(ours, graph, epsilon=0.5)]
        baseline, *times = race(contenders, repeats=5 if graph.nnz < 5e6 else 3)
        times = [timed(recipe, 0, recipes.on_pyamg)[1], recipes.networkit_seconds(graph), *times]
        gains.append([baseline / seconds for seconds in times])
        cells = [f"{baseline / seconds:.1f}x ({seconds:.3g} s)" for seconds in times]
        cells += [f"{quick_centred_error(graph, each(seed=0)):.2f}" for each in contenders[:2]]
        yield f"| {name} | {baseline:.3g} s | {' | '.join(cells)} |"
    means = (f"{geometric_mean(column):.1f}x" for column in zip(*gains, strict=True))
    yield f"| geometric mean | | {' | '.join(means)} | | |"


def _stages(graph: sparse.csr_array, seed: int) -> list[float]:
    incidence, reading = timed(Incidence.from_adjacency, graph)
    sparsifier, building = timed(Sparsifier, incidence, seed=seed, progress=False)
    result, sampling = timed(sparsifier.sample, edges=8 * graph.shape[0])
    scoring, writing = (
        sum(each.seconds for each in result.rounds),
        timed(result.incidence.adjacency)[1],
    )
    return [reading, building - scoring, scoring, sampling, writing, timed(sparsifier.sample)[1]]


def by_stage(folder: Path | None) -> Iterator[str]:
    yield "| graph | read | prepare | scores | sample | write | search and measure |"
    yield "|---|--:|--:|--:|--:|--:|--:|"
    for name, graph in load(NAMES, folder):
        medians = np.median([_stages(graph, seed) for seed in range(3)], axis=0)
        yield f"| {name} | {' | '.join(f'{1000 * each:,.1f}' for each in medians)} |"


def _conversion_and_ours(graph: nx.Graph) -> list[float]:
    whole = partial(ours, graph, edges=8 * len(graph))
    return race([lambda seed: nx.to_scipy_sparse_array(graph), whole], repeats=3)


def from_networkx(folder: Path | None) -> Iterator[str]:
    yield "| graph | `nx.to_scipy_sparse_array(G)` | `sparsify(G, edges=8*n)` |\n|---|--:|--:|"
    for name, graph in load(NAMES[:2], folder):
        conversion, whole = _conversion_and_ours(nx.Graph(graph))
        yield f"| {name} | {conversion:.2f} s | {whole / conversion:.2f}x that ({whole:.2f} s) |"


def by_threads() -> Iterator[str]:
    graph = random_neighbours()

    def run(threads: int, target: dict[str, float], seed: int) -> None:
        set_threads(threads)
        ours(graph, **target, seed=seed)
        set_threads(None)

    yield "| call | one thread | two |\n|---|--:|--:|"
    for name, target, repeats in [
        ("edges=8*n", {"edges": 8 * graph.shape[0]}, 5),
        ("epsilon=0.5", {}, 1),
    ]:
        one, two = race([partial(run, threads, target) for threads in (1, 2)], repeats)
        yield f"| `{name}` | {one:.2f} s | {one / two:.2f}x ({two:.2f} s) |"
