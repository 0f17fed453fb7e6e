"""Spectral sparsification of graphs, to a measured error."""

from . import matrix
from ._incidence import Incidence
from ._linear.laplacian_solver import LaplacianSolver
from ._linear.preconditioner import preconditioner
from ._linear.spectrum import fiedler_vector, laplacian_eigenpairs, spectral_embedding
from ._measure.error import spectral_error
from ._resistance.embedding import ResistanceEmbedding
from ._resistance.kirchhoff import kirchhoff_index
from ._resistance.pairs import commute_time, resistance_distance
from ._scores.public import effective_resistances, leverage_scores
from ._scores.schemes import GenericScheme
from ._sparsifier import Sparsifier, sparsify

__version__ = "0.1.0"

__all__ = [
    "GenericScheme",
    "Incidence",
    "LaplacianSolver",
    "ResistanceEmbedding",
    "Sparsifier",
    "commute_time",
    "effective_resistances",
    "fiedler_vector",
    "kirchhoff_index",
    "laplacian_eigenpairs",
    "leverage_scores",
    "matrix",
    "preconditioner",
    "resistance_distance",
    "sparsify",
    "spectral_embedding",
    "spectral_error",
]
