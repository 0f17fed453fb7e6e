"""Spectral sparsification of graphs, to a measured error."""

from . import matrix
from ._incidence import Incidence
from ._measure.error import spectral_error
from ._scores.public import effective_resistances, leverage_scores
from ._scores.schemes import GenericScheme
from ._solver.laplacian_solver import LaplacianSolver
from ._sparsifier import Sparsifier, sparsify

__version__ = "0.1.0"

__all__ = [
    "GenericScheme",
    "Incidence",
    "LaplacianSolver",
    "Sparsifier",
    "effective_resistances",
    "leverage_scores",
    "matrix",
    "sparsify",
    "spectral_error",
]
