"""Louvain communities by igraph, which is quick enough for whole graphs."""

import random

import igraph
import numpy as np
from scipy import sparse


def louvain(graph: sparse.csr_array, seed: int = 0) -> np.ndarray:
    """Each node's community."""
    upper = sparse.triu(graph, 1, format="coo")
    igraph.set_random_number_generator(random.Random(seed))
    theirs = igraph.Graph(graph.shape[0], np.column_stack([upper.row, upper.col]))
    return np.array(theirs.community_multilevel(weights=upper.data).membership)
