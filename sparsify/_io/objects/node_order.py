"""A frame of edges cannot show the order of its nodes, so those that we return carry it along.

It stands in `attrs` as one text, which pandas copies for free and can store in Parquet.
"""

import json
from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..listings import Listing

ATTRIBUTE = "sparsify_nodes"


def with_node_order(frame: Any, labels: Sequence[Hashable], shows_edgeless: bool = True) -> Any:
    """`frame` itself. Nodes that it lacks come back only while it has all its rows."""
    frame.attrs[ATTRIBUTE] = note_of_order(labels, len(frame) if shows_edgeless else None)
    return frame


def note_of_order(labels: Sequence[Hashable], n_rows: int | None) -> str:
    """With `n_rows`, a table of so many rows gets back the nodes that are in none of them."""
    are_exact = all(isinstance(label, str | Integral) for label in labels)
    return json.dumps({"nodes": list(map(_key, labels)), "rows": n_rows if are_exact else None})


def in_noted_order(listing: Listing, text: Any) -> Listing:
    """Unchanged unless `text` is a note that covers all its nodes."""
    try:
        note = json.loads(text)
        places = {key: at for at, key in enumerate(note["nodes"])}
        labels = {places[_key(label)]: label for label in listing.labels}
    except (KeyError, TypeError, ValueError):
        return listing
    if len(labels) < len(listing.labels) or len(places) < len(note["nodes"]):
        return listing
    old = np.array(list(labels), int)
    if note.get("rows") == len(listing.u):
        labels = dict(enumerate(note["nodes"])) | labels
    order = sorted(labels)
    new = np.searchsorted(order, old).astype(np.int32)
    nodes = tuple(labels[at] for at in order)
    is_counted = nodes == tuple(range(len(nodes))) and all(type(node) is int for node in nodes)
    return listing._replace(
        labels=range(len(nodes)) if is_counted else nodes, u=new[listing.u], v=new[listing.v]
    )


def _key(label: Hashable) -> str | int:
    return int(label) if isinstance(label, Integral) else str(label)
