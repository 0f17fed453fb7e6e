"""Spectral sparsification of graphs, to a measured error."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each name is imported on first use, so that neither `import sparsify` nor `sparsify --help`
# waits for Numba and SciPy.
_HOMES = {
    "_files.public": ["read_graph", "read_incidence", "write_graph"],
    "_graph.incidence": ["Incidence"],
    "_kernels.threads": ["set_threads"],
    "_linalg.laplacian_solver": ["LaplacianSolver"],
    "_linalg.preconditioner": ["preconditioner"],
    "_linalg.spectrum": ["fiedler_vector", "laplacian_eigenpairs", "spectral_embedding"],
    "_measure.error": ["spectral_error"],
    "_resistance.embedding": ["ResistanceEmbedding"],
    "_resistance.kirchhoff": ["kirchhoff_index"],
    "_resistance.pairs": ["commute_time", "resistance_distance"],
    "_resistance.edges": ["effective_resistances", "leverage_scores"],
    "_scores.schemes": ["GenericScheme"],
    "_sparsifier": ["Sparsifier", "sparsify"],
}
_MODULES = ["datasets", "distributed", "matrix", "plot"]

__all__ = [
    "GenericScheme",
    "Incidence",
    "LaplacianSolver",
    "ResistanceEmbedding",
    "Sparsifier",
    "commute_time",
    "datasets",
    "distributed",
    "effective_resistances",
    "fiedler_vector",
    "kirchhoff_index",
    "laplacian_eigenpairs",
    "leverage_scores",
    "matrix",
    "plot",
    "preconditioner",
    "read_graph",
    "read_incidence",
    "resistance_distance",
    "set_threads",
    "sparsify",
    "spectral_embedding",
    "spectral_error",
    "write_graph",
]

if TYPE_CHECKING:
    from . import datasets, distributed, matrix, plot
    from ._files.public import read_graph, read_incidence, write_graph
    from ._graph.incidence import Incidence
    from ._kernels.threads import set_threads
    from ._linalg.laplacian_solver import LaplacianSolver
    from ._linalg.preconditioner import preconditioner
    from ._linalg.spectrum import fiedler_vector, laplacian_eigenpairs, spectral_embedding
    from ._measure.error import spectral_error
    from ._resistance.edges import effective_resistances, leverage_scores
    from ._resistance.embedding import ResistanceEmbedding
    from ._resistance.kirchhoff import kirchhoff_index
    from ._resistance.pairs import commute_time, resistance_distance
    from ._scores.schemes import GenericScheme
    from ._sparsifier import Sparsifier, sparsify
else:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _import_module(f".{name}", __name__)
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
