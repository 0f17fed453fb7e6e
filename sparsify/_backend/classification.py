"""Spreading labels, with NetworkX's signatures, answers and messages.

NetworkX stops after `max_iter` steps, long before they converge, so a solver would give other
labels. These take the same steps, and add in the same order, which decides ties.
"""

from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from .._runtime.types import Floats
from .reading import Listed


def harmonic_function(G: nx.Graph, max_iter: int = 30, label_name: Any = "label") -> list[Any]:
    adjacency, degrees, known, classes = _read_labelled(G, label_name)
    factors = np.where(known.any(axis=1), 0, 1 / degrees)
    adjacency.data *= np.repeat(factors, np.diff(adjacency.indptr))
    return _spread_labels(adjacency, known, max_iter, classes)


def local_and_global_consistency(
    G: nx.Graph, alpha: float = 0.99, max_iter: int = 30, label_name: Any = "label"
) -> list[Any]:
    adjacency, degrees, known, classes = _read_labelled(G, label_name)
    scaling = 1 / np.sqrt(degrees)
    adjacency.data *= np.repeat(scaling, np.diff(adjacency.indptr))
    adjacency.data *= scaling[adjacency.indices]
    return _spread_labels(alpha * adjacency, (1 - alpha) * known, max_iter, classes)


def _read_labelled(
    G: nx.Graph, label_name: Any
) -> tuple[sparse.csr_array, Floats, Floats, np.ndarray]:
    """Return the adjacency matrix, the degrees, an indicator column by class, and the classes.

    The classes are in order of appearance. A degree of zero is given as one.
    """
    if len(G) == 0:
        raise nx.NetworkXError("Graph has no nodes or edges")
    listed = Listed.of(G)
    column_of: dict[Any, int] = {}
    labelled_nodes = []
    their_columns = []
    for node, (_, data) in enumerate(G.nodes(data=True)):
        if label_name in data:
            labelled_nodes.append(node)
            their_columns.append(column_of.setdefault(data[label_name], len(column_of)))
    if not labelled_nodes:
        raise nx.NetworkXError(f"No node on the input graph is labeled by '{label_name}'.")
    known = np.zeros((len(G), len(column_of)))
    known[labelled_nodes, their_columns] = 1

    adjacency = listed.graph(listed.weights("weight"), may_vanish=True).adjacency()
    adjacency.sort_indices()
    degrees = adjacency.sum(axis=0)
    return adjacency, np.where(degrees > 0, degrees, 1), known, np.array(list(column_of))


def _spread_labels(
    step: sparse.csr_array, base: Floats, count: int, classes: np.ndarray
) -> list[Any]:
    """Take `count` steps from scores of zero, and give each node the class that scores highest."""
    scores = np.zeros(base.shape)
    for _ in range(count):
        scores = step @ scores + base
    return classes[scores.argmax(axis=1)].tolist()
