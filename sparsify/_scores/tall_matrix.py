"""What the paper's algorithms need of a tall matrix. A graph's incidence matrix is one."""

from typing import Protocol, Self

import numpy as np

from .._sampling.rates import Sample
from .._utils.types import Floats

# What inexact solves may add to the root of a projected score, over the root of the exact score.
PROJECTION_ERROR = 0.02


class TallMatrix(Protocol):
    @property
    def dimension(self) -> int:
        """The paper's d: an upper bound on the rank."""

    @property
    def sample_size(self) -> int:
        """The paper's O(d log d): rows enough for a constant-factor approximation."""

    def __len__(self) -> int: ...

    def take(self, sample: Sample) -> Self: ...

    def scores(self, rng: np.random.Generator) -> Floats:
        """Leverage scores good enough to sample by, from solves with all rows."""

    def scores_against(self, sample: Sample, rng: np.random.Generator) -> Floats:
        """Likewise generalized scores: infinity for a row outside the sample's row space."""

    def scores_in(self, other: Self, probes: int | None, rng: np.random.Generator) -> Floats:
        """Generalized scores against any matrix. They are exact if `probes` is None.

        Otherwise each is its exact value times a chi-squared number with that many degrees of
        freedom, over that many, to within `PROJECTION_ERROR`.
        """

    def bounded(self, scores: Floats) -> Floats:
        """Estimates cut back to the range in which leverage scores must lie."""

    def resample(self, scores: Floats, size: int, rng: np.random.Generator) -> Sample:
        """About `size` rows that approximate all, given estimates of the scores."""
