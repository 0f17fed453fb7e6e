"""Telling, in bounded memory and without a shuffle, whether rows repeat an edge.

Rows of one edge have the same hash. A few hashes are kept and compared. Many are only counted by
bucket, where an edge with many rows overfills its bucket. Either way, the answer depends on the
rows alone, and not on their order or partitions.
"""

from typing import NamedTuple

import numpy as np

from .._runtime.types import Ints

_MOST_HASHES = 2**19  # They take the same 4 MB as the counts.
_BUCKETS = 2**20
_DEVIATIONS = 7  # With as many rows added, chance overfills a bucket in under 1e-5 of all graphs.


class PairTally(NamedTuple):
    """The hash of each row's pair of nodes; or, for many rows, how many fall in each bucket."""

    hashes: Ints
    counts: Ints | None = None

    @classmethod
    def merged(cls, parts: list["PairTally"]) -> "PairTally":
        hashes = np.concatenate([part.hashes for part in parts])
        counted = [part.counts for part in parts if part.counts is not None]
        if not counted and len(hashes) <= _MOST_HASHES:
            return cls(hashes)
        counts = np.bincount((hashes % np.uint64(_BUCKETS)).view(np.int64), minlength=_BUCKETS)
        totals = np.minimum(sum(counted, counts), 2**32 - 1).astype(np.uint32)
        return cls(hashes[:0].copy(), totals)

    def shows_repeats(self, rows_per_edge: int) -> bool:
        """Does some edge have more than `rows_per_edge` rows?

        The answer is exact for few rows. Among many, only repeats that overfill a bucket are seen.
        """
        if self.counts is None:
            hashes = np.sort(self.hashes)
            return bool((hashes[rows_per_edge:] == hashes[:-rows_per_edge]).any())
        mean = self.counts.mean() / rows_per_edge
        fullest = self.counts.max() / rows_per_edge
        return bool(fullest > mean + _DEVIATIONS * (mean**0.5 + 1))
