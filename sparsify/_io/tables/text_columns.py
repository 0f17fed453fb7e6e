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
    texts: Any
    cells: slice  # Where they stand among all cells, counted row by row.


def number_texts(sources: Any, targets: Any) -> tuple[Any, Ints, Ints] | None:
    """The texts as they first appear, row by row, and each cell's index; None if hashes collide."""
    import pyarrow as pa

    rows = len(sources)
    chunks = [
        _Chunk(texts, slice(2 * (stop - len(texts)) + side, 2 * stop, 2))
        for side, column in enumerate((sources.chunks, targets.chunks))
        for texts, stop in zip(column, np.cumsum(list(map(len, column))), strict=True)
        if len(texts)
    ]
    hashes = np.empty(2 * rows, np.uint64)
    parallel_map(lambda chunk: _hash(chunk.texts, hashes[chunk.cells]), chunks, rows)
    indices = pa.array(hashes).dictionary_encode().indices.to_numpy()
    highest = np.maximum.accumulate(indices, out=hashes.view(np.int32)[: 2 * rows])
    texts = _gathered(chunks, np.searchsorted(highest, np.arange(highest[-1] + 1, dtype=np.int32)))
    agree = parallel_map(
        lambda each: texts.take(indices[each.cells]).equals(each.texts), chunks, rows
    )
    return (texts, indices[::2].copy(), indices[1::2].copy()) if all(agree) else None


def _hash(texts: Any, out: Ints) -> None:
    _, offsets, data = texts.buffers()
    hash_texts(np.frombuffer(offsets, np.int32)[texts.offset :], np.frombuffer(data, np.uint8), out)


def _gathered(chunks: list[_Chunk], cells: Ints) -> Any:
    """The texts of the ascending `cells`. One `take` would join all chunks, and fail past 2 GB."""
    import pyarrow as pa

    found, parts = [], []
    for texts, own in chunks:
        near = cells[slice(*np.searchsorted(cells, [own.start, own.stop]))]
        found.append(near[near % 2 == own.start % 2])
        parts.append(texts.take((found[-1] - own.start) // 2))
    return pa.concat_arrays(parts).take(np.argsort(np.concatenate(found)))
