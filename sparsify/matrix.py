"""Row sampling for any tall matrix, and the results of the paper one by one."""

from ._matrix.coherence import reduce_coherence
from ._matrix.estimates import (
    leverage_scores,
    sample_by_scores,
    undersampled_estimates,
    uniform_estimates,
    unweighted_estimates,
)
from ._matrix.least_squares import lstsq
from ._matrix.sampling import sample_rows

__all__ = [
    "leverage_scores",
    "lstsq",
    "reduce_coherence",
    "sample_by_scores",
    "sample_rows",
    "undersampled_estimates",
    "uniform_estimates",
    "unweighted_estimates",
]
