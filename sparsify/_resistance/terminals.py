"""Where a current enters and leaves a graph, as the user names it."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._graph.edge_list import EdgeList
from .._io.objects.labelled import labels_in
from .._io.objects.nodes import NodeIndex
from .._runtime.arrays import as_array, is_pandas, is_unlabelled
from .._runtime.types import Floats, Ints
from .._runtime.warning import warn


class Terminal(NamedTuple):
    """Some nodes with their shares of the unit current. Without shares they are wired together."""

    nodes: Ints
    shares: Floats | None = None

    def points(self) -> tuple[Ints, Floats]:
        """Return the nodes where current passes, and how much. Wired nodes count as their first."""
        if self.shares is None:
            return self.nodes[:1], np.ones(1)
        return self.nodes, self.shares


def read_terminals(graph: EdgeList, sources: Any, sinks: Any) -> tuple[Terminal, Terminal]:
    """Read the user's sources and sinks, which must have no node in common."""
    index = NodeIndex(graph.labels)
    source = _read_terminal("sources", sources, index, graph.n_nodes)
    sink = _read_terminal("sinks", sinks, index, graph.n_nodes)
    shared = np.intersect1d(source.nodes, sink.nodes)
    if len(shared):
        raise ValueError(
            f"node {graph.labels[shared[0]]!r} is both a source and a sink; remove it from one"
        )
    return source, sink


def _read_terminal(name: str, given: Any, index: NodeIndex, n_nodes: int) -> Terminal:
    """Read one node, strengths by node, or a list or mask of nodes."""
    if given in index or isinstance(given, str | bytes) or not isinstance(given, Iterable):
        terminal = Terminal(index.of([given]))
    elif isinstance(given, Mapping) and not _holds_attributes(given):
        terminal = _with_shares(name, index.of(labels_in(given)), list(given.values()))
    elif is_pandas(given) and _holds_strengths(name, given, index, n_nodes):
        series: Any = given
        terminal = _with_shares(name, index.of(series.index.tolist()), series)
    else:
        terminal = Terminal(np.unique(index.of_set(name, given)))
    if len(terminal.nodes) == 0:
        raise ValueError(f"{name} is empty; name at least one node, with a strength above zero")
    return Terminal(terminal.nodes.astype(np.int32), terminal.shares)


def _holds_attributes(given: Mapping[Any, Any]) -> bool:
    """Tell whether a mapping only lists its keys, as NetworkX's views of nodes do."""
    return all(value is None or isinstance(value, Mapping) for value in given.values())


def _holds_strengths(name: str, series: Any, index: NodeIndex, n_nodes: int) -> bool:
    """Tell whether a Series holds strengths, and is not a mask or a column that lists nodes."""
    if series.ndim != 1 or not hasattr(series, "index") or series.dtype.kind not in "iuf":
        return False
    if not all(value in index for value in series.tolist()):
        return series.dtype.kind == "f" or not is_unlabelled(series.index)
    if not all(label in index for label in series.index):
        return False
    has_all_nodes = len(series) == n_nodes
    if has_all_nodes or (series.dtype.kind == "f" and not is_unlabelled(series.index)):
        return True
    if not is_unlabelled(series.index) or series.dtype.kind == "f":
        warn(
            f"this Series could hold either nodes or their strengths, and was read as nodes; pass "
            f"{name}.tolist() to accept that, or {name}.to_dict() for strengths"
        )
    return False


def _with_shares(name: str, nodes: Ints, values: Any) -> Terminal:
    """Turn strengths into shares that sum to one, and leave out the nodes that have none."""
    strengths = as_array(values)
    is_real = strengths.ndim == 1 and strengths.dtype.kind in "biuf"
    if not (is_real and ((strengths >= 0) & (strengths < np.inf)).all()):
        raise ValueError(
            f"the strengths of {name} must be finite numbers from 0 up; move a node with a "
            "negative one to the other terminal"
        )
    distinct, places = np.unique(nodes, return_inverse=True)
    totals = np.bincount(places, strengths / (strengths.max(initial=0) or 1))
    return Terminal(distinct[totals > 0], totals[totals > 0] / totals.sum())
