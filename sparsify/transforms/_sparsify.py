"""The transform that draws a fresh sparsifier at each call."""

import sys
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from .._io.listings import Listing
from .._io.objects.forms import rows_with_loops
from .._io.objects.geometric_data import DataSource, is_data
from .._runtime.arrays import as_array
from .._runtime.floating_point import default_errstate
from .._runtime.options import Target, check_number
from .._runtime.types import Ints
from ._scored_graphs import ScoredGraphs


class Sparsify:
    """A transform for PyTorch Geometric that draws a fresh sparsifier at each call.

    Call it on a ``Data`` or a ``Batch``, or pass it to a data set or to ``Compose``. It returns a
    shallow copy that has fewer edges, with their attributes and their new ``edge_weight``.

    Parameters
    ----------
    keep : float
        The share of each graph's edges to keep, rounded down, but never less than a spanning
        forest. Self-loops all stay, and do not count. No error is promised.
    weight : str or None
        The attribute that holds the weights, in the graph and in the result. The default stands for
        ``edge_weight``, or for ``weight`` if the graph has only that. None, or the lack of both,
        gives every edge weight 1.

    Raises
    ------
    ValueError
        If `keep` is out of range. A call raises it if the graph is directed, or has a weight that
        is negative or no finite number.
    TypeError
        If it is called on anything but a ``Data`` or a ``Batch`` of them.

    See Also
    --------
    sparsify.sparsify : Draws one sparsifier of a ``Data``, to a measured error.

    Notes
    -----
    Each sample is that of ``Sparsifier(data).sample(effort=0)``. A call draws one number from
    torch's global generator, so ``torch.manual_seed`` repeats the samples.

    The leverage scores of a graph are estimated once, and remembered by its edges and weights, also
    within a batch. Beyond about 400 MB, the graphs that were used longest ago are forgotten. Each
    worker of a loader has a memory of its own, so pass ``persistent_workers=True``.

    The model must use the weights, as ``GCNConv`` does. ``SAGEConv`` ignores them.

    Examples
    --------
    >>> transform = Sparsify(keep=0.25)
    >>> transform
    Sparsify(keep=0.25)
    >>> dataset = TUDataset("data", "PROTEINS", transform=transform)  # doctest: +SKIP
    """

    def __init__(self, keep: float = 0.1, *, weight: str | None = "weight") -> None:
        self.keep = check_number("keep", keep, at_most=1)
        self.weight = weight
        self._graphs = ScoredGraphs()

    @default_errstate
    def __call__(self, data: Any) -> Any:
        """Return a fresh sparsifier of `data`, or of each graph in it if it is a batch."""
        if not is_data(data):
            raise TypeError(
                f"Sparsify takes PyTorch Geometric's Data, not {type(data).__name__}; for a "
                "HeteroData pass data.to_homogeneous(), and for other graphs use sparsify.sparsify"
            )
        target = Target(keep=check_number("keep", self.keep, at_most=1))
        source = DataSource(data, self.weight)
        rng = np.random.default_rng(int(sys.modules["torch"].randint(2**62, (), device="cpu")))
        rows = []
        weights = []
        for columns, listing in _graphs_in(data, source.listing):
            kept, kept_weights = self._graphs.of(listing).sample(target, rng)
            rows.append(columns[kept])
            weights.append(kept_weights)
        sample = rows_with_loops(source.listing, np.concatenate(rows), np.concatenate(weights))
        return source.with_rows(*sample, tolerance=source.tensors.rounding)

    def __repr__(self) -> str:
        # A data set compares this text with a stored one, to notice a changed `pre_transform`.
        if self.weight == "weight":
            return f"Sparsify(keep={self.keep!r})"
        return f"Sparsify(keep={self.keep!r}, weight={self.weight!r})"


def _graphs_in(data: Any, listing: Listing) -> Iterator[tuple[Ints, Listing]]:
    """Yield the columns of each graph in a batch, and its listing, with the nodes numbered from 0.

    Anything else is one graph, and so is a batch whose graphs have since been joined or changed.
    """
    bounds = as_array(data.ptr) if "ptr" in data and "batch" in data else None
    if bounds is not None and bounds[-1] == len(listing.labels):
        owners = np.searchsorted(bounds, listing.u, side="right") - 1
        if np.array_equal(owners, np.searchsorted(bounds, listing.v, side="right") - 1):
            order = np.argsort(owners, kind="stable")
            groups = np.split(order, np.searchsorted(owners[order], np.arange(1, len(bounds) - 1)))
            for columns, (first, stop) in zip(groups, pairwise(bounds.tolist()), strict=True):
                yield columns, _part(listing, columns, range(first, stop))
            return
    yield np.arange(len(listing.u)), listing


def _part(listing: Listing, columns: Ints, nodes: range) -> Listing:
    """These columns as a graph on these nodes. Its errors name both as the batch does."""
    return Listing(
        nodes,
        listing.u[columns] - nodes.start,
        listing.v[columns] - nodes.start,
        listing.weights[columns],
        place=lambda row: f"column {columns[row]}",
    )
