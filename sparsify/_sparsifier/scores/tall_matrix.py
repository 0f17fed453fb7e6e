"""What the paper's algorithms need of a tall matrix. A graph's incidence matrix is one."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..._runtime.types import Floats
from ..sampling.rates import Sample, coin_sample

# What inexact solves may add to the root of a projected score, over the root of the exact score.
PROJECTION_ERROR = 0.02


class TallMatrix(ABC):
    """A matrix whose rows can be sampled, and scored against themselves or another matrix."""

    dimension: int  # The paper's d: an upper bound on the rank.
    sample_size: int  # The paper's O(d log d): rows enough for a constant-factor approximation.
    graph: Any = None  # The rows as an EdgeList, if they are edges.
    exact_up_to = 0  # The dimension up to which exact scores cost less than any proved sketch.
    # Sampling at this rate is taken to approximate. Tuned: `python -m benchmarks --only methods`.
    full_rate = 4.0

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, sample: Sample) -> "TallMatrix":
        """Return the matrix of the sample's rows, reweighted by its factors."""

    @abstractmethod
    def scores(self, rng: np.random.Generator) -> Floats:
        """Return leverage scores good enough to sample by, from solves with all rows."""

    @abstractmethod
    def scores_against(self, sample: Sample, rng: np.random.Generator) -> Floats:
        """Return generalized scores good enough to sample by, from solves with the sample.

        A row outside the sample's row space scores infinity.
        """

    @abstractmethod
    def scores_in(self, other: Any, probes: int | None, rng: np.random.Generator) -> Floats:
        """Return generalized scores against any matrix. They are exact if `probes` is None.

        Otherwise each is its exact value times a chi-squared number with that many degrees of
        freedom, over that many, to within `PROJECTION_ERROR`.
        """

    def bounded(self, scores: Floats) -> Floats:
        """Cut estimates back, in place, to the range in which leverage scores must lie."""
        return np.minimum(scores, 1, out=scores)

    @abstractmethod
    def resample(self, scores: Floats, size: int, rng: np.random.Generator) -> Sample:
        """Draw about `size` rows that approximate all, given estimates of the scores."""

    def undersample(self, bounds: Floats, rng: np.random.Generator) -> Sample:
        """Draw about `sample_size` rows by upper bounds. Scores against them are overestimates."""
        rows, _ = coin_sample(bounds, self.sample_size / float(bounds.sum()), rng)
        # Weighted as at the full rate, they are a part of an approximation.
        return Sample(rows, np.maximum(1 / (self.full_rate * bounds[rows]), 1))
