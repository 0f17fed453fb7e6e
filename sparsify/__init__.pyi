# The public names. `__init__.py` reads this list too, so a new name is added here alone.

from . import datasets as datasets
from . import distributed as distributed
from . import estimators as estimators
from . import matrix as matrix
from . import plot as plot
from ._files.public import read_graph as read_graph
from ._files.public import read_incidence as read_incidence
from ._files.public import write_graph as write_graph
from ._graph.incidence import Incidence as Incidence
from ._graph.unformed.kernel_graph import KernelGraph as KernelGraph
from ._graph.unformed.projection import Projection as Projection
from ._kernels.threads import set_threads as set_threads
from ._linalg.laplacian_solver import LaplacianSolver as LaplacianSolver
from ._linalg.preconditioner import preconditioner as preconditioner
from ._linalg.spectrum import fiedler_vector as fiedler_vector
from ._linalg.spectrum import laplacian_eigenpairs as laplacian_eigenpairs
from ._linalg.spectrum import spectral_embedding as spectral_embedding
from ._measure.error import spectral_error as spectral_error
from ._resistance.betweenness import current_flow_betweenness as current_flow_betweenness
from ._resistance.closeness import current_flow_closeness as current_flow_closeness
from ._resistance.currents import currents as currents
from ._resistance.edges import effective_resistances as effective_resistances
from ._resistance.edges import leverage_scores as leverage_scores
from ._resistance.embedding import ResistanceEmbedding as ResistanceEmbedding
from ._resistance.kirchhoff import kemeny_constant as kemeny_constant
from ._resistance.kirchhoff import kirchhoff_index as kirchhoff_index
from ._resistance.kron import KronReduction as KronReduction
from ._resistance.pairs import commute_time as commute_time
from ._resistance.pairs import resistance_distance as resistance_distance
from ._scores.schemes import GenericScheme as GenericScheme
from ._sparsifier import Sparsifier as Sparsifier
from ._sparsifier import sparsify as sparsify

__version__: str
