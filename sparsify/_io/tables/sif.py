"""Cytoscape's simple interaction format: a node, a relation, and the nodes that it leads to."""

import re
from functools import partial
from typing import BinaryIO

import numpy as np

from ..._graph.network import AnyEdges
from ..._runtime.warning import warn
from ..columns.cells import share_labels
from ..columns.names import named_ends
from ..files.options import Options
from .labels import as_texts, listing_of_cells
from .lines import Line, Sample, filled_lines, split
from .numbers import is_number
from .tables import Fit, Reading, Table

_RELATION = re.compile(r"p[pdrm]|rc|cr|gl|mp|interacts.*|<?-+>?", re.IGNORECASE)


def sif_reading(sample: Sample, options: Options) -> Reading | None:
    """Offer to read the table as SIF if it looks so, though its file has another suffix."""
    rows = [[cell.strip() for cell in row] for row in sample.rows if len(row) > 1]
    if not rows or min(map(len, rows)) < 3 or options.header or named_ends(rows[0]):
        return None
    sources = [row[0] for row in rows]
    relations = {row[1] for row in rows}
    targets = [cell for row in rows for cell in row[2:]]
    if any(map(is_number, relations)) or not relations.isdisjoint(sources + targets):
        return None
    is_known = all(map(_RELATION.fullmatch, relations))
    is_triples = max(map(len, rows)) == 3 and share_labels(sources, targets)
    if options.weight not in ("weight", None) or not (is_known or is_triples):
        return None
    repeats_one_relation = len(relations) == 1 and len(rows) > 1
    if not any(map(is_number, targets)):
        # Nothing tells a header from a row here, unless the relations are known ones.
        has_header = not is_known and all(set(rows[0]).isdisjoint(row) for row in rows[1:])
        if has_header:
            return None
        fit = Fit.CERTAIN
    elif all(map(is_number, sources)) and (is_known or repeats_one_relation):
        fit = Fit.LIKELY  # The targets could be weights.
    else:
        return None
    read = partial(read_sif, sample.data, sample.head.lines[0], sample.delimiter, options)
    return Reading(fit, "SIF, with a relation between the two nodes,", 'format="sif"', read)


def read_sif(data: bytes, first: Line, delimiter: str, options: Options) -> Table:
    """Read the edges. Each relation between two nodes counts once, in whichever direction."""
    if options.weight not in ("weight", None):
        raise ValueError("SIF has no weights; leave out weight=")
    index: dict[str, int] = {}
    links: dict[tuple[int, int, str], None] = {}  # This is a set that keeps its order.
    for line in filled_lines(data, first, options):
        cells = [cell.strip() for cell in split(line.text, delimiter) if cell.strip()]
        if not cells or (line == first and options.header):
            continue
        if len(cells) == 2:
            raise ValueError(
                f"line {line.number} should be one node, or a node, a relation and other nodes: "
                f'{line.text[:60]!r}; correct it, or pass format="edgelist" if rows are pairs'
            )
        source = index.setdefault(cells[0], len(index))
        for cell in cells[2:]:
            target = index.setdefault(cell, len(index))
            relation = cells[1]
            a, b = (source, target) if options.directed else sorted((source, target))
            links[a, b, relation] = None
    u, v = np.array([link[:2] for link in links], np.int32).reshape(-1, 2).T
    listing = listing_of_cells(list(index), u, v, np.ones(len(u)))
    return Table(listing._replace(directed=options.directed))


def write_sif(graph: AnyEdges, stream: BinaryIO) -> None:
    names = as_texts(graph.labels)
    for name in names:
        if re.search(r'[\t\r\n]|^[\s"#%]|\s$|^$', name):
            raise ValueError(f"SIF cannot hold the label {name!r}; write a .csv file instead")
    u, v, weights = graph.with_loops()
    if not np.isin(weights, (0, 1)).all():
        warn("SIF has no weights, so they were lost; write .csv or .graphml to keep them")
    for a, b, weight in zip(u.tolist(), v.tolist(), weights.tolist(), strict=True):
        line = f"{names[a]}\tpp\t{names[b]}\n" if weight else f"{names[a]}\t\n"
        stream.write(line.encode())
