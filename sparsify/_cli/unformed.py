"""The graphs that `run` never forms: kernels on points, projections and Kron reductions."""

from argparse import Namespace
from collections.abc import Hashable, Sequence
from pathlib import Path

from .._graph.edge_list import EdgeList
from .._io.files.links import read_links
from .._io.files.node_lists import open_node_list, read_node_list
from .._io.files.options import Options
from .._io.files.points import read_point_table
from .._io.files.recognition import ATTRIBUTED, format_to_write
from .._io.files.sources import Source, naming, read
from .._io.objects.definition import GraphDefinition
from .._unformed.kernel.kernel_graph import KernelGraph
from .._unformed.kron.reduction import KronReduction
from .._unformed.projection.projection import Projection
from .arguments import flag_of

_Defined = tuple[GraphDefinition, Sequence[Hashable]]

# Each of these flags has a meaning only together with the other one.
_FLAG_OWNERS = {
    "gamma": "kernel",
    "columns": "kernel",
    "drop_incomplete": "kernel",
    "weighting": "project",
    "repeats": "project",
    "skip_unknown": "kron",
}


def is_unformed(asked: Namespace) -> bool:
    """Tell whether the flags ask for an unformed graph, and refuse those that do not fit."""
    for flag, needed in _FLAG_OWNERS.items():
        if getattr(asked, flag) is not None and getattr(asked, needed) is None:
            raise ValueError(f"{flag_of(flag)} belongs to --{needed}; add that, or leave it out")
    if asked.kernel is None and asked.project is None and asked.kron is None:
        return False
    flags_for_edges = ["plot", "same_table"]
    if asked.kron is None:
        flags_for_edges += ["symmetrize", "invert_weight"]
    for flag in flags_for_edges:
        if getattr(asked, flag):
            raise ValueError(f"{flag_of(flag)} needs a graph that lists its edges; leave it out")
    if len(asked.input) > 1:
        raise ValueError("a graph that is never formed is read from one file; join the parts first")
    return True


def define(source: Source, options: Options, asked: Namespace) -> _Defined:
    """Return the graph, and the columns that it was made from."""
    if asked.kron is not None:
        return _kron_reduction(source, options, asked)
    with naming(source.path):
        if asked.kernel is not None:
            return _kernel_graph(source, options, asked)
        return _projection(source, options, asked)


def _kron_reduction(source: Source, options: Options, asked: Namespace) -> _Defined:
    has_attributes = format_to_write(Path(asked.output), asked.output_format) in ATTRIBUTED
    graph, table = read(source, options, has_attributes)
    columns = () if table is None else table.used
    labels = graph.labels if isinstance(graph, EdgeList) else tuple(graph)
    node_list = open_node_list(Path(asked.kron))
    with naming(node_list.path):
        nodes = read_node_list(node_list, labels, options.encoding, bool(asked.skip_unknown))
        return KronReduction(graph, nodes), columns


def _kernel_graph(source: Source, options: Options, asked: Namespace) -> _Defined:
    columns = asked.columns
    if columns:
        columns = columns.split(",")
    points = read_point_table(source, options, columns, bool(asked.drop_incomplete))
    return KernelGraph(points, asked.kernel, asked.gamma), points.columns


def _projection(source: Source, options: Options, asked: Namespace) -> _Defined:
    links, columns = read_links(source, options, asked.project)
    weighting = asked.weighting or "count"
    # The reader has chosen the column already, so it only matters whether the values count.
    weight = None if options.weight is None else "weight"
    return Projection(links, weighting, weight=weight, repeats=asked.repeats), columns
