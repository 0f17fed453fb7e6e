"""METIS: a line of sizes, then each node's neighbours, counted from 1."""

import re
from typing import BinaryIO

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._runtime.warning import warn
from ..files.limits import MAX_LINE_BYTES, check_line_lengths
from ..files.options import Options, check_claim
from ..files.streams import as_utf8
from ..listings import Listing
from .matrices import in_numbered_order

_ENTRY_BYTES = 40  # A neighbour and its weight, at most.
_SIZES = re.compile(rb"\s*(\d+)\s+(\d+)(?:\s+([01]{1,3})(?:\s+(\d+))?)?\s*")


def read_metis(data: bytes, options: Options) -> Listing:
    data = as_utf8(data, options.encoding)
    lines = [
        each
        for each in enumerate(data.rstrip().splitlines(), 1)
        if not each[1].lstrip().startswith(b"%")
    ]
    start = next((at for at, (_, text) in enumerate(lines) if text.strip()), 0)
    number, text = lines[start] if lines else (1, b"")
    if (sizes := _SIZES.fullmatch(text)) is None:
        raise ValueError(
            f"line {number} should give the numbers of nodes and edges of a METIS graph; "
            'correct it, or pass format="edgelist"'
        )
    n, m, (has_size, has_load, has_weights) = (
        int(sizes[1]),
        int(sizes[2]),
        (bit == ord("1") for bit in (sizes[3] or b"").zfill(3)),
    )
    check_claim(n, m, len(data) // 2)
    if n * _ENTRY_BYTES < MAX_LINE_BYTES:  # Otherwise a hub may need a longer line.
        check_line_lengths(data)
    loads, body = int(sizes[4] or 1), lines[start + 1 :]
    if has_load and loads == 0:  # METIS takes ncon 0 for 1; the count of numbers tells if it is so.
        count = sum(len(text.split()) for _, text in body)
        loads = int(count != has_size * n + 2 * m * (1 + has_weights))
    skipped = has_size + has_load * loads
    for number, text in body[n:]:
        if text.strip():
            raise ValueError(
                f"line {number} comes after the {n:,} nodes that the header names; correct that, "
                'or pass format="edgelist"'
            )
    rows = [_neighbours(*line, skipped, has_weights, n) for line in body[:n]]
    entries = np.concatenate([np.zeros((0, 1 + has_weights)), *rows])
    u = np.repeat(np.arange(len(rows), dtype=np.int32), list(map(len, rows)))
    v = entries[:, 0].astype(np.int32) - 1
    if not (u < v).sum() == (u > v).sum() <= m <= (u <= v).sum():
        raise ValueError(
            f"the header names {m:,} edges, each to be listed from both ends, but there are "
            f'{len(u):,} entries; the file is cut short, or needs format="edgelist"'
        )
    weights = entries[:, 1] if has_weights and options.weight is not None else np.ones(len(u))
    return Listing(range(n), u, v, weights, True, lambda row: f"line {body[u[row]][0]}", True)


def _neighbours(number: int, text: bytes, skipped: int, has_weights: bool, n: int) -> np.ndarray:
    try:
        entries = np.array(text.split()[skipped:], float).reshape(-1, 1 + has_weights)
        nodes = entries[:, 0]
        if len(nodes) == 0 or (
            nodes.min() >= 1 and nodes.max() <= n and (nodes == nodes.round()).all()
        ):
            return entries
    except ValueError:
        pass
    raise ValueError(
        f"line {number} should list neighbours from 1 to {n:,}"
        f"{', each with its weight' * has_weights}; correct it"
    )


def write_metis(graph: EdgeList, stream: BinaryIO) -> None:
    graph = in_numbered_order(graph)
    if len(graph.loops.nodes):
        warn("METIS has no self-loops, so they were left out; write .mtx to keep them")
    if (graph.weights != graph.weights.round()).any():
        warn("some weights are not whole numbers, which METIS's own programs refuse; round them")
    rows = graph.renumbered(np.arange(graph.n_nodes, dtype=np.int32)).adjacency()
    stream.write(f"{graph.n_nodes} {graph.n_edges} 1\n".encode())
    for start, stop in zip(rows.indptr[:-1], rows.indptr[1:], strict=True):
        pairs = zip(rows.indices[start:stop].tolist(), rows.data[start:stop].tolist(), strict=True)
        text = " ".join(f"{node + 1} {weight!r}".removesuffix(".0") for node, weight in pairs)
        stream.write(f"{text}\n".encode())
