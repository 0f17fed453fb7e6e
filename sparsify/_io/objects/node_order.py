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
    """Note the order of the nodes on `frame`, and return it.

    With `shows_edgeless`, nodes that are in no row come back too, while it has all its rows.
    """
    frame.attrs[ATTRIBUTE] = note_of_order(labels, len(frame) if shows_edgeless else None)
    return frame


def note_of_order(labels: Sequence[Hashable], n_rows: int | None) -> str:
    """The order of the nodes as JSON.

    With `n_rows`, a table of so many rows gets back the nodes that are in none of them.
    """
    are_exact = all(isinstance(label, str | Integral) for label in labels)
    return json.dumps({"nodes": list(map(_key, labels)), "rows": n_rows if are_exact else None})


def in_noted_order(listing: Listing, text: Any) -> Listing:
    """The listing with its nodes in the noted order, if `text` is a note that covers them all."""
    try:
        note = json.loads(text)
        places = {key: at for at, key in enumerate(note["nodes"])}
        label_at = {places[_key(label)]: label for label in listing.labels}
    except (KeyError, TypeError, ValueError):
        return listing
    if len(label_at) < len(listing.labels) or len(places) < len(note["nodes"]):
        return listing  # Two labels have the same key, so the note cannot tell them apart.
    listed_places = np.array(list(label_at), int)
    if note.get("rows") == len(listing.u):
        label_at = dict(enumerate(note["nodes"])) | label_at
    order = sorted(label_at)
    new_index = np.searchsorted(order, listed_places).astype(np.int32)
    nodes: Sequence[Hashable] = tuple(label_at[place] for place in order)
    if nodes == tuple(range(len(nodes))) and all(type(node) is int for node in nodes):
        nodes = range(len(nodes))
    return listing._replace(labels=nodes, u=new_index[listing.u], v=new_index[listing.v])


def _key(label: Hashable) -> str | int:
    """The label as it stands in a note."""
    return int(label) if isinstance(label, Integral) else str(label)
