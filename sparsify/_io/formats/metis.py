"""METIS: a line of sizes, then a line for each node with its neighbours, counted from 1.

The first line is `n m [fmt [ncon]]`. The three binary digits of `fmt` say whether each node has a
size, whether it has `ncon` loads, and whether the edges have weights. A node's size and loads come
before its neighbours, and are skipped. Each edge is listed from both of its ends.
"""

import re
from typing import BinaryIO, NamedTuple

import numpy as np

from ..._graph.network import AnyEdges, Network
from ..._runtime.warning import warn
from ..files.limits import MAX_LINE_BYTES, check_line_lengths
from ..files.options import Options, check_claim
from ..files.streams import as_utf8
from ..listings import Listing
from .matrices import in_numbered_order

_ENTRY_BYTES = 40  # A neighbour and its weight take at most this much.
_SIZES = re.compile(rb"\s*(\d+)\s+(\d+)(?:\s+([01]{1,3})(?:\s+(\d+))?)?\s*")


class _Header(NamedTuple):
    n_nodes: int
    n_edges: int
    has_sizes: bool
    has_loads: bool
    has_weights: bool
    ncon: int  # This is the number of loads of each node, if nodes have any.

    @property
    def entry_width(self) -> int:
        """How many numbers stand for one neighbour."""
        return 2 if self.has_weights else 1


def read_metis(data: bytes, options: Options) -> Listing:
    data = as_utf8(data, options.encoding)
    lines = [
        (number, text)
        for number, text in enumerate(data.rstrip().splitlines(), 1)
        if not text.lstrip().startswith(b"%")
    ]
    start = next((at for at, (_, text) in enumerate(lines) if text.strip()), 0)
    number, text = lines[start] if lines else (1, b"")
    header = _parse_header(number, text)
    n = header.n_nodes
    check_claim(n, header.n_edges, room=len(data) // 2)
    if n * _ENTRY_BYTES < MAX_LINE_BYTES:  # Otherwise a hub may need a longer line.
        check_line_lengths(data)

    body = lines[start + 1 :]
    for number, text in body[n:]:
        if text.strip():
            raise ValueError(
                f"line {number} comes after the {n:,} nodes that the header names; correct that, "
                'or pass format="edgelist"'
            )
    skipped = _count_node_values(header, body)
    rows = [_neighbours(number, text, skipped, header) for number, text in body[:n]]
    entries = np.concatenate([np.zeros((0, header.entry_width)), *rows])
    u = np.repeat(np.arange(len(rows), dtype=np.int32), list(map(len, rows)))
    v = entries[:, 0].astype(np.int32) - 1
    _check_edge_count(u, v, header.n_edges)

    is_weighted = header.has_weights and options.weight is not None
    weights = entries[:, 1] if is_weighted else np.ones(len(u))

    def place(row: int) -> str:
        number, _ = body[u[row]]
        return f"line {number}"

    return Listing(range(n), u, v, weights, directed=True, place=place, lists_both_ways=True)


def _parse_header(number: int, text: bytes) -> _Header:
    sizes = _SIZES.fullmatch(text)
    if sizes is None:
        raise ValueError(
            f"line {number} should give the numbers of nodes and edges of a METIS graph; "
            'correct it, or pass format="edgelist"'
        )
    n_nodes, n_edges, fmt, ncon = sizes.groups(b"")
    has_sizes, has_loads, has_weights = (digit == "1" for digit in fmt.decode().zfill(3))
    return _Header(int(n_nodes), int(n_edges), has_sizes, has_loads, has_weights, int(ncon or 1))


def _count_node_values(header: _Header, body: list[tuple[int, bytes]]) -> int:
    """Return how many numbers on a node's line come before its neighbours."""
    sizes = 1 if header.has_sizes else 0
    if not header.has_loads:
        return sizes
    if header.ncon > 0:
        return sizes + header.ncon
    # METIS takes an ncon of 0 for 1. The count of all numbers tells whether this file does too.
    count = sum(len(text.split()) for _, text in body)
    count_without_loads = sizes * header.n_nodes + 2 * header.n_edges * header.entry_width
    return sizes if count == count_without_loads else sizes + 1


def _check_edge_count(u: np.ndarray, v: np.ndarray, claimed: int) -> None:
    """Check that both directions are as many as claimed. The claim may count self-loops or not."""
    upward = (u < v).sum()
    downward = (u > v).sum()
    loops = (u == v).sum()
    if upward != downward or not upward <= claimed <= upward + loops:
        raise ValueError(
            f"the header names {claimed:,} edges, each to be listed from both ends, but there are "
            f'{len(u):,} entries; the file is cut short, or needs format="edgelist"'
        )


def _neighbours(number: int, text: bytes, skipped: int, header: _Header) -> np.ndarray:
    """Return a row for each neighbour on the line, with its number and any weight."""
    try:
        entries = np.array(text.split()[skipped:], float).reshape(-1, header.entry_width)
    except ValueError:
        pass
    else:
        if _are_node_numbers(entries[:, 0], header.n_nodes):
            return entries
    with_weights = ", each with its weight" if header.has_weights else ""
    raise ValueError(
        f"line {number} should list neighbours from 1 to {header.n_nodes:,}{with_weights}; "
        "correct it"
    )


def _are_node_numbers(values: np.ndarray, n: int) -> bool:
    if len(values) == 0:
        return True
    return bool(values.min() >= 1 and values.max() <= n and (values == values.round()).all())


def write_metis(graph: AnyEdges, stream: BinaryIO) -> None:
    if isinstance(graph, Network):
        raise ValueError("METIS has neither directions nor signs; write .mtx or .csv instead")
    graph = in_numbered_order(graph)
    assert not isinstance(graph, Network)
    if len(graph.loops.nodes):
        warn("METIS has no self-loops, so they were left out; write .mtx to keep them")
    if (graph.weights != graph.weights.round()).any():
        warn("some weights are not whole numbers, which METIS's own programs refuse; round them")
    rows = graph.renumbered(np.arange(graph.n_nodes, dtype=np.int32)).adjacency()
    stream.write(f"{graph.n_nodes} {graph.n_edges} 1\n".encode())
    for start, stop in zip(rows.indptr[:-1], rows.indptr[1:], strict=True):
        neighbours = rows.indices[start:stop].tolist()
        weights = rows.data[start:stop].tolist()
        pairs = zip(neighbours, weights, strict=True)
        text = " ".join(f"{node + 1} {weight!r}".removesuffix(".0") for node, weight in pairs)
        stream.write(f"{text}\n".encode())
