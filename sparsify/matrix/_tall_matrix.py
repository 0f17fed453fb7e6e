"""A NumPy or SciPy matrix as the `TallMatrix` that the schemes work on."""

import numpy as np
from scipy import sparse

from .._runtime.types import Floats, Matrix
from .._sparsifier.sampling.rates import Rates, Sample
from .._sparsifier.scores.tall_matrix import ROWS_PER_COLUMN, TallMatrix
from ._factor import Factor

# A sample has this many further rows, without which a matrix of few columns would too often lose a
# direction. To find it again, compare the rows kept in `python -m benchmarks --only methods`.
_SPARE_ROWS = 100
# Scores are sketched with this many probes. Fewer keep more rows in the same benchmark, and more
# slow down every pass.
_PROBES = 24

# A factor that only serves to sketch or to precondition has this accuracy, which keeps its share of
# a sketch's error far below `PROJECTION_ERROR`.
ROUGH = 1e-4
EXACT = 1e-10  # A factor whose scores are returned or tested has this accuracy.


class ExplicitMatrix(TallMatrix):
    """A matrix whose entries are held, and whose scores come from a dense `Factor`."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.dimension = matrix.shape[1]
        self.sample_size = ROWS_PER_COLUMN * self.dimension + _SPARE_ROWS

    def __len__(self) -> int:
        return self.matrix.shape[0]

    def take(self, sample: Sample) -> "ExplicitMatrix":
        return ExplicitMatrix(scaled_rows(self.matrix, sample))

    def scores(self, rng: np.random.Generator) -> Floats:
        return Factor(self.matrix, ROUGH).scores(self.matrix, self._probes, rng, own=True)

    def scores_against(self, sample: Sample, rng: np.random.Generator) -> Floats:
        factor = Factor(scaled_rows(self.matrix, sample), ROUGH)
        return factor.scores(self.matrix, self._probes, rng)

    def scores_in(
        self, other: "ExplicitMatrix", probes: int | None, rng: np.random.Generator
    ) -> Floats:
        factor = Factor(other.matrix, EXACT if probes is None else ROUGH)
        return factor.scores(self.matrix, probes, rng, own=other is self)

    def resample(self, scores: Floats, size: int, rng: np.random.Generator) -> Sample:
        if size >= len(self):
            return Sample.whole(len(self))
        rates = Rates(scores)
        return rates.weighted(*rates.by_priority(size, rng))

    @property
    def _probes(self) -> int | None:
        """The width of the sketch, or None if exact scores take no more columns."""
        return _PROBES if self.dimension > _PROBES else None


def scaled_rows(matrix: Matrix, sample: Sample) -> Matrix:
    """Copy the sample's rows, each times the root of its factor. A sparse matrix stays sparse."""
    taken = matrix[sample.rows]
    if (sample.factors != 1).any():
        scales = np.sqrt(sample.factors)
        try:
            with np.errstate(over="raise"):
                if sparse.issparse(taken):
                    taken.data *= np.repeat(scales, np.diff(taken.indptr))
                else:
                    taken *= scales[:, None]
        except FloatingPointError:
            raise ValueError(
                "rescaled rows are too large for float64; divide A by a common factor"
            ) from None
    return taken
