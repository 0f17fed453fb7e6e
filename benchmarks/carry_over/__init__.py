"""What carries over from a graph to its sparsifiers, ours and others'. 1 is the same answer."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import median

import networkx as nx
from scipy import sparse

from sparsify import sparsify

from .. import peers
from ..graphs import load
from ..timing import timed
from .tasks import TASKS, largest_component

NAMES = [
    "mouse-connectome",
    "sfhh-contacts",
    "fly-larva",
    "facebook_combined",
    "ogbl-ddi",
    "tolokers",
]
EDGES_PER_NODE = 4, 8, 16


def _ours(sampling: str, graph: sparse.csr_array, edges: int) -> sparse.csr_array:
    return sparsify(graph, edges=edges, sampling=sampling, seed=0, progress=False)


METHODS: dict[str, peers.Peer] = {
    **{name: partial(_ours, name) for name in ("balanced", "optimized", "independent")},
    "uniform": peers.uniform,
    "heaviest at each node": peers.heaviest_at_each_node,
    "threshold": peers.threshold,
    "disparity filter": peers.disparity_filter,
    "local similarity": peers.local_similarity,
}


def report(folder: Path | None) -> None:
    graphs = {name: largest_component(graph) for name, graph in load(NAMES, folder)}
    scores: dict[tuple[int, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for graph in graphs.values():
        judges = [task(graph) for task in TASKS]
        for per_node in EDGES_PER_NODE:
            for name, method in METHODS.items():
                sample = method(graph, per_node * graph.shape[0])
                for column, score in (item for judge in judges for item in judge(sample).items()):
                    scores[per_node, name][column].append(score)
    for per_node in EDGES_PER_NODE if graphs else ():
        print(f"\n| {per_node}n edges | {' | '.join(METHODS)} |\n|---|{'--:|' * len(METHODS)}")
        for column in scores[per_node, "balanced"]:
            cells = (_cell(scores[per_node, name][column]) for name in METHODS)
            print(f"| {column} | {' | '.join(cells)} |")
    _end_to_end({name: graphs[name] for name in ("fly-larva", "tolokers") if name in graphs})


def _cell(scores: list[float]) -> str:
    """The median over the graphs, and the score furthest from 1."""
    return f"{median(scores):.2f} ({max(scores, key=lambda score: abs(score - 1)):.2f})"


def _end_to_end(graphs: dict[str, sparse.csr_array]) -> None:
    algorithms = {
        "`louvain_communities`": partial(nx.community.louvain_communities, seed=0),
        "`pagerank`": nx.pagerank,
        "`algebraic_connectivity`": partial(
            nx.algebraic_connectivity, method="lobpcg", tol=1e-4, seed=0
        ),
    }
    print("\n| graph | NetworkX's | on G | sparsify to 8n | on H | speed-up in all |")
    print("|---|---|--:|--:|--:|--:|")
    for name, matrix in graphs.items():
        graph = nx.Graph(matrix)
        sample, thinning = timed(sparsify, graph, edges=8 * len(graph), seed=0, progress=False)
        for title, algorithm in algorithms.items():
            whole, thin = (timed(algorithm, each)[1] for each in (graph, sample))
            print(
                f"| {name} | {title} | {whole:.2f} s | {thinning:.2f} s | {thin:.2f} s "
                f"| {whole / (thinning + thin):.1f}x |"
            )
