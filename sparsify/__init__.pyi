# The public names. `__init__.py` reads this list too, so a new name is added here alone.

from . import datasets as datasets
from . import distributed as distributed
from . import estimators as estimators
from . import matrix as matrix
from . import plot as plot
from . import transforms as transforms
from ._eigen.spectrum import fiedler_vector as fiedler_vector
from ._eigen.spectrum import laplacian_eigenpairs as laplacian_eigenpairs
from ._eigen.spectrum import spectral_embedding as spectral_embedding
from ._io.files.public import read_graph as read_graph
from ._io.files.public import read_incidence as read_incidence
from ._io.files.public import write_graph as write_graph
from ._io.objects.incidence import Incidence as Incidence
from ._resistance.betweenness import current_flow_betweenness as current_flow_betweenness
from ._resistance.closeness import current_flow_closeness as current_flow_closeness
from ._resistance.currents import currents as currents
from ._resistance.edges import effective_resistances as effective_resistances
from ._resistance.edges import leverage_scores as leverage_scores
from ._resistance.embedding import ResistanceEmbedding as ResistanceEmbedding
from ._resistance.kirchhoff import kemeny_constant as kemeny_constant
from ._resistance.kirchhoff import kirchhoff_index as kirchhoff_index
from ._resistance.pairs import commute_time as commute_time
from ._resistance.pairs import resistance_distance as resistance_distance
from ._runtime.threads import set_threads as set_threads
from ._solver.front.laplacian_solver import LaplacianSolver as LaplacianSolver
from ._solver.front.preconditioner import preconditioner as preconditioner
from ._sparsifier.calls import Sparsifier as Sparsifier
from ._sparsifier.calls import sparsify as sparsify
from ._sparsifier.measuring import spectral_error as spectral_error
from ._sparsifier.scores.schemes import GenericScheme as GenericScheme
from ._unformed.kernel.kernel_graph import KernelGraph as KernelGraph
from ._unformed.kron.reduction import KronReduction as KronReduction
from ._unformed.projection.projection import Projection as Projection

__version__: str
