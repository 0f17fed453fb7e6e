"""Writes the sample files in this folder."""

from pathlib import Path

import networkx as nx
import numpy as np

from sparsify import datasets, write_graph

if __name__ == "__main__":
    folder = Path(__file__).parent
    names = [f"{side}{number}" for side in ("left", "right") for number in range(30)]
    dumbbell = nx.relabel_nodes(nx.Graph(datasets.dumbbell(30)), dict(enumerate(names)))
    write_graph(dumbbell, folder / "dumbbell.csv")
    write_graph(datasets.block_model([40, 40, 40], 0.7, 0.02, seed=0), folder / "blocks.mtx")

    points = np.random.default_rng(0).random((30, 2)).round(3)
    kernel = nx.Graph(datasets.kernel_graph(points, width=0.3, cutoff=0.01))
    for node, (x, y) in enumerate(points.tolist()):
        kernel.add_node(node, x=x, y=y)
    write_graph(kernel, folder / "points.graphml")
