"""Row sampling for any tall matrix, and the results of the paper one by one."""

from ._coherence import reduce_coherence
from ._estimates import (
    leverage_scores,
    sample_by_scores,
    undersampled_estimates,
    uniform_estimates,
    unweighted_estimates,
)
from ._least_squares import lstsq
from ._sampling import sample_rows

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
