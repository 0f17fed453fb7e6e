"""Spectral sparsification of graphs, to a measured error."""

from ._incidence import Incidence
from ._measure.error import spectral_error
from ._scores.public import effective_resistances, leverage_scores
from ._solver.laplacian_solver import LaplacianSolver
from ._sparsifier import Sparsifier, sparsify

__version__ = "0.1.0"

__all__ = [
    "Incidence",
    "LaplacianSolver",
    "Sparsifier",
    "effective_resistances",
    "leverage_scores",
    "sparsify",
    "spectral_error",
]
