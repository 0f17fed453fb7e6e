"""Graphs to try things on, each as a SciPy adjacency matrix. ``networkx.Graph(A)`` converts one."""

from ._catalogue import CATALOGUE, fetch
from ._generators import (
    block_model,
    clique_chain,
    digits_graph,
    dumbbell,
    grid_power,
    kernel_graph,
    neighbour_graph,
)

__all__ = [
    "CATALOGUE",
    "block_model",
    "clique_chain",
    "digits_graph",
    "dumbbell",
    "fetch",
    "grid_power",
    "kernel_graph",
    "neighbour_graph",
]
