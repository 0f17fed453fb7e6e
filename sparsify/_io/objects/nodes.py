"""From the labels that a user names to node indices."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from ..._runtime.arrays import as_array, end_labels, is_frame, is_pandas, is_tensor
from ..._runtime.caching import cached_property
from ..._runtime.types import Ints
from .labelled import by_node, how_to_add_nodes, labels_in
from .polars_frames import as_pandas, is_polars

_NAMED_NODES = 10  # A message lists at most so many nodes.


class NodeIndex:
    """Looks up the indices of nodes, and explains any label that is not in the graph."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self._labels = labels

    def of(self, nodes: Iterable[Hashable]) -> Ints:
        if is_tensor(nodes):
            nodes = as_array(nodes)
        if isinstance(nodes, np.ndarray):
            if nodes.dtype.kind in "iu" and nodes.ndim == 1 and self._is_numbered:
                strays = nodes[(nodes < 0) | (nodes >= len(self._labels))]
                if len(strays):
                    raise self._unknown_nodes_error(strays.tolist())
                return nodes.astype(np.int32)
            nodes = nodes.tolist()
        listed = labels_in(nodes)
        try:
            return np.array([self._positions[node] for node in listed], np.int32)
        except (KeyError, TypeError):
            unknown = [node for node in listed if node not in self]
            raise self._unknown_nodes_error(unknown) from None

    def __contains__(self, node: Any) -> bool:
        try:
            return node in self._positions
        except TypeError:
            return False

    def of_set(self, name: str, nodes: Any) -> Ints:
        """The indices of a set of nodes, which is given by its labels or by a mask."""
        labels = self._labels
        if is_tensor(nodes) or is_polars(nodes, "Series"):
            nodes = as_array(nodes)
        if is_pandas(nodes) and nodes.ndim == 1 and nodes.dtype.kind == "b":
            nodes = by_node(nodes, f"a mask of {name}", labels)
        elif isinstance(nodes, list | tuple) and _are_flags(nodes) and not _are_flags(labels):
            nodes = np.array(nodes)
        if not (isinstance(nodes, np.ndarray) and nodes.dtype == bool):
            return self.of(nodes)
        if nodes.shape != (len(labels),):
            raise ValueError(
                f"a mask of {name} must have shape ({len(labels)},), not {nodes.shape}"
                + how_to_add_nodes(labels, len(nodes) - 1)
            )
        return np.flatnonzero(nodes)

    def of_pairs(self, pairs: Any) -> tuple[Ints, Ints]:
        """The indices of each pair's first node, and those of its second."""
        pairs = as_pandas(pairs)
        if is_frame(pairs):
            if pairs.shape[1] != 2:
                raise ValueError(
                    f"a frame of pairs must have two columns, not {pairs.shape[1]}; select the two "
                    "that hold the nodes"
                )
            # The columns are read one by one, so that each keeps its own dtype.
            return self.of(end_labels(pairs.iloc[:, 0])), self.of(end_labels(pairs.iloc[:, 1]))
        if is_tensor(pairs):
            pairs = as_array(pairs)
        if isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
            return self.of(pairs[:, 0]), self.of(pairs[:, 1])
        if isinstance(pairs, np.ndarray) and pairs.ndim == 2 and len(pairs) == 2:
            raise ValueError(f"pairs must have shape (p, 2), not {pairs.shape}; pass pairs.T")
        if not isinstance(pairs, Iterable):
            pairs = [pairs]
        ends: list[Hashable] = []
        for pair in pairs:
            if isinstance(pair, str | bytes) or not hasattr(pair, "__len__") or len(pair) != 2:
                raise ValueError(
                    f"pairs must list pairs of nodes, but it holds {pair!r}; "
                    "for a single pair pass [(u, v)]"
                )
            ends.extend(pair)
        indices = self.of(ends)
        return indices[::2].copy(), indices[1::2].copy()

    @cached_property
    def _is_numbered(self) -> bool:
        labels = self._labels
        return isinstance(labels, range) or tuple(labels) == tuple(range(len(labels)))

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self._labels)}

    def _unknown_nodes_error(self, nodes: list[Any]) -> ValueError:
        known = ", ".join(map(repr, self._labels[:3])) or "none"
        first, *others = dict.fromkeys(map(repr, nodes))
        problem = f"{first} is not a node of the graph"
        if others:
            problem += f", and nor are {len(others):,} more: {in_words(others)}"
        return ValueError(
            f"{problem}; name nodes by their labels (the first are: {known}), which for a matrix "
            f"are its row numbers{how_to_add_nodes(self._labels, nodes[0])}"
        )


def in_words(names: Sequence[str]) -> str:
    """The first few of a list that may be long."""
    shown = ", ".join(name[:60] for name in names[:_NAMED_NODES])
    return shown if len(names) <= _NAMED_NODES else f"{shown} and others"


def _are_flags(items: Sequence[Any]) -> bool:
    return len(items) > 0 and all(isinstance(item, bool | np.bool_) for item in items)
