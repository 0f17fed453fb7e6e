"""Numbering the texts in two pyarrow columns.

pyarrow's table of texts takes twice as long as numbering 64-bit hashes and then comparing every
text with the first that had its hash.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._runtime.threads import parallel_map
from ..._runtime.types import Ints
from ..loops.text import hash_texts


class _Chunk(NamedTuple):
    """A piece of one column, as pyarrow has read it."""

    texts: Any
    cells: slice  # Where they stand among all cells, counted row by row.


def number_texts(sources: Any, targets: Any) -> tuple[Any, Ints, Ints] | None:
    """Return the distinct texts, and the index among them of each source and each target.

    The texts are in the order in which they first appear, row by row. Returns None if two of them
    have the same hash.
    """
    import pyarrow as pa

    rows = len(sources)
    chunks = _chunks_of(sources, side=0) + _chunks_of(targets, side=1)
    hashes = np.empty(2 * rows, np.uint64)
    parallel_map(lambda chunk: _hash(chunk.texts, hashes[chunk.cells]), chunks, rows)
    indices = pa.array(hashes).dictionary_encode().indices.to_numpy()

    # Indices are given in order of appearance, so each first stands where the running maximum
    # reaches it. The hashes are no longer needed, and lend their memory.
    highest = np.maximum.accumulate(indices, out=hashes.view(np.int32)[: 2 * rows])
    first_cells = np.searchsorted(highest, np.arange(highest[-1] + 1, dtype=np.int32))
    texts = _texts_at(chunks, first_cells)

    def is_numbered_rightly(chunk: _Chunk) -> bool:
        return texts.take(indices[chunk.cells]).equals(chunk.texts)

    if not all(parallel_map(is_numbered_rightly, chunks, rows)):
        return None
    return texts, indices[::2].copy(), indices[1::2].copy()


def _chunks_of(column: Any, side: int) -> list[_Chunk]:
    """List the filled chunks of a column, whose cell in row r is cell 2r + `side` of the table."""
    chunks = []
    start = 0
    for texts in column.chunks:
        stop = start + len(texts)
        if stop > start:
            chunks.append(_Chunk(texts, slice(2 * start + side, 2 * stop, 2)))
        start = stop
    return chunks


def _hash(texts: Any, out: Ints) -> None:
    _, offsets, data = texts.buffers()
    hash_texts(np.frombuffer(offsets, np.int32)[texts.offset :], np.frombuffer(data, np.uint8), out)


def _texts_at(chunks: list[_Chunk], cells: Ints) -> Any:
    """Return the texts of the ascending `cells`.

    They are taken chunk by chunk, since one `take` would join all chunks, and fail past 2 GB.
    """
    import pyarrow as pa

    taken_cells = []
    taken_texts = []
    for texts, span in chunks:
        first, end = np.searchsorted(cells, [span.start, span.stop])
        in_rows = cells[first:end]
        in_chunk = in_rows[in_rows % 2 == span.start % 2]
        taken_cells.append(in_chunk)
        taken_texts.append(texts.take((in_chunk - span.start) // 2))
    return pa.concat_arrays(taken_texts).take(np.argsort(np.concatenate(taken_cells)))
