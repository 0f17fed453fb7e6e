"""The accuracies and sizes on which the eigensolvers and their repairs agree."""

import numpy as np

from .._graph.operand import Operand
from .._runtime.types import Floats

DEFAULT_RTOL = 1e-6  # This is the default of the public functions.

# A residual relative to the matrix's norm, or an entry of a unit vector, may be off by this much.
# It is some 500 machine epsilons.
ROUND_OFF = 1e-13
FINEST_RTOL = 10 * ROUND_OFF

# Below this share of the norm, round-off keeps a value from the default accuracy.
TINY_EIGENVALUE = ROUND_OFF / DEFAULT_RTOL

# Tiny values and light nodes are solved for to this accuracy, which is as fine as solves to
# `FINEST_RTOL` allow with two digits to spare.
REPAIR_RTOL = 1e-10

# A direct method is used up to so many nodes, or so many for each vector if that is more. To find
# them again, time `laplacian_eigenpairs` on either side of them.
_DIRECT_NODES = 400
_NODES_PER_VECTOR = 8


def suits_a_direct_method(n_nodes: int, n_vectors: int) -> bool:
    """Is a full factorization about as quick as iterating for so many vectors?"""
    return n_nodes <= max(_DIRECT_NODES, _NODES_PER_VECTOR * n_vectors)


def within_range(excess: Floats, operand: Operand) -> Floats:
    """Raise a positive diagonal that may have underflowed into the range that the solver takes."""
    heaviest = operand.stand_in.weights.max(initial=excess.max())
    least = max(heaviest * 1e-225 * 1e-224, np.finfo(float).tiny)
    return np.maximum(excess, least)
