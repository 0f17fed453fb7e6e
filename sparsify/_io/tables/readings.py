"""A text table is read only if one reading explains all of it.

The delimiter is settled first. Each other shape that the cells could have then competes with the
plain reading, a row an edge. Every reading raises at the first line that it cannot explain.
"""

from functools import partial

import numpy as np

from ..._runtime.warning import warn
from ..files.options import Options
from ..listings import Listing
from .attribute_lists import has_attribute_dicts, read_with_attributes
from .delimiters import plain_text, sample_of
from .dense_text import matrix_reading
from .edge_lists import read_edge_list, refuse_hashtags
from .lines import SPACES, read_head, split
from .sif import read_sif, sif_reading
from .tables import Fit, Reading, Table

_NOTHING = Listing((), np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


def read_text_table(data: bytes, kind: str, options: Options) -> Table:
    """Read a table of this `kind` of format, and warn of any doubts about the reading taken."""
    data, options, long_delimiter = plain_text(data, options)
    table = _only_reading(data, kind, options)
    if table is None:
        table = Table(_NOTHING, rewrite=lambda _: data)
    for doubt in table.doubts:
        warn(doubt)
    rewrite = table.rewrite
    if not long_delimiter or rewrite is None:
        return table
    # Tabs took the place of the file's own delimiter, which is put back when it is written again.
    return table._replace(rewrite=lambda weights: rewrite(weights).replace(b"\t", long_delimiter))


def _only_reading(data: bytes, kind: str, options: Options) -> Table | None:
    """Read the table in the one way that fits it. Returns None if the file lists no edges."""
    head = read_head(data, options)
    if not head.lines:
        refuse_hashtags(data, None, options)
        return None
    if kind == "sif":
        delimiter = options.delimiter
        if not delimiter:
            delimiter = "\t" if b"\t" in data else SPACES
        return read_sif(data, head.lines[0], delimiter, options)
    if has_attribute_dicts(head.lines[0]):
        return read_with_attributes(data, head.lines[0], options)
    if kind == "ncol" and all(_is_ncol_row(line.text) for line in head.lines):
        head = head._replace(declared=SPACES)
    sample = sample_of(data, head, options)
    read_edges = partial(read_edge_list, sample, options, must_count=kind == "mtx")
    if kind in ("edgelist", "ncol", "mtx") or options.source is not None:
        return read_edges()

    rival = matrix_reading(sample, options, is_asked=kind == "matrix")
    if rival is None:
        rival = sif_reading(sample, options)
    if rival is None:
        return read_edges()
    if rival.fit == Fit.CERTAIN:
        return rival.read()
    try:
        table = read_edges()
    except ValueError as error:
        return _fall_back_on(rival, error)
    if rival.fit == Fit.LIKELY:
        raise ValueError(
            f"this could be {rival.name} or a list of edges; pass {rival.option} or "
            'format="edgelist"'
        )
    return table


def _is_ncol_row(text: str) -> bool:
    return len(split(text, SPACES)) in (2, 3) and "\t" not in text


def _fall_back_on(rival: Reading, error: ValueError) -> Table:
    """Take the rival reading after the plain one has raised `error`, unless it is only possible."""
    try:
        table = rival.read()
    except ValueError as rival_error:
        raise ValueError(f"as {rival.name}, {rival_error}. As a list of edges, {error}") from None
    if rival.fit == Fit.POSSIBLE:
        raise ValueError(
            f"if this is {rival.name}, pass {rival.option}. As a list of edges, {error}"
        ) from None
    return table
