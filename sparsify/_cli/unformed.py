"""`run` on points or links, whose graph is never formed."""

from argparse import Namespace
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._files.options import Options
from .._files.points import read_point_table
from .._files.sources import Source, naming, read_table
from .._graph.convert.columns import position_of
from .._graph.convert.edges import check_weights
from .._graph.convert.listings import numbered
from .._graph.edge_list import EdgeList
from .._graph.unformed.definition import GraphDefinition
from .._graph.unformed.kernel_graph import KernelGraph
from .._graph.unformed.projection import Projection

_FLAG_OWNERS = {"gamma": "kernel", "columns": "kernel", "weighting": "project"}


class Defined(NamedTuple):
    graph: GraphDefinition
    labels: Sequence[Hashable] | None

    def labelled(self, sample: EdgeList) -> EdgeList:
        return sample.renumbered(np.arange(sample.n_nodes), self.labels)


def is_unformed(asked: Namespace) -> bool:
    """Also refuses flags that do not go with the answer."""
    for flag, needed in _FLAG_OWNERS.items():
        if getattr(asked, flag) is not None and getattr(asked, needed) is None:
            raise ValueError(f"--{flag} belongs to --{needed}; add that, or leave it out")
    if asked.kernel is None and asked.project is None:
        return False
    for flag in ("plot", "same_table", "symmetrize"):
        if getattr(asked, flag):
            raise ValueError(
                f"--{flag.replace('_', '-')} needs a graph that lists its edges; leave it out"
            )
    if len(asked.input) > 1:
        raise ValueError("points or links are read from one file; join the parts first")
    return True


def define(source: Source, options: Options, asked: Namespace) -> Defined:
    if asked.kernel is not None:
        points = read_point_table(source, options, asked.columns and asked.columns.split(","))
        with naming(source.path):
            return Defined(
                KernelGraph(points.coordinates, asked.kernel, asked.gamma), points.labels
            )
    with naming(source.path):
        links, labels = _read_links(source, options, asked.project)
        return Defined(Projection(links, asked.weighting or "count"), labels)


def _read_links(
    source: Source, options: Options, column: str
) -> tuple[sparse.coo_array, Sequence[Hashable]]:
    if (options.source is None) != (options.target is None):
        options = options._replace(source=column, target=options.source or options.target)
    table = read_table(source, options)
    listing = table.listing
    if table.columns is None:
        raise ValueError("--project needs a text or Parquet table with a row a link")
    names, ends = table.columns
    if (kept := position_of(names, "project", column)) not in ends:
        raise ValueError(
            f"the links seem to run from {names[ends[0]]!r} to {names[ends[1]]!r}; name the column "
            f"that {column!r} is linked to with target="
        )
    check_weights(listing.weights, listing.name)
    rows, groups = (listing.u, listing.v) if kept == ends[0] else (listing.v, listing.u)
    used, rows, _ = numbered(rows, rows)
    shape = len(used), len(listing.labels)
    labels = tuple(listing.labels[at] for at in np.array(used, int).tolist())
    return sparse.coo_array((listing.weights, (rows, groups)), shape), labels
