"""Measuring the spectral error between any two graphs.

H lies between `lower` and `upper` times G, where those are the extremes of x'L_H x / x'L_G x. So
`upper` is the largest value of that ratio, and `lower` is one over the largest of its inverse. Two
edge lists that are close share a preconditioner, and both ends are found in the same passes.
Otherwise each end is found by itself, first on the stand-ins and then on the whole graphs.
"""

import math
from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from .._graph.base import Graph, StandIn
from .._graph.connectivity import any_forest
from .._graph.coordinates import Coordinates, Laplacian
from .._graph.covers import measured_covers
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._graph.ordering import breadth_first_permutation
from .._graph.passes import Passes
from .._graph.scaling import middle_exponent
from .._io.objects.covered import CoveredForm, needs_cover
from .._io.objects.matching import matched
from .._measure.chebyshev import repays_chebyshev
from .._measure.error import SHARED_PRECONDITIONER_CEILING, EstimatedError, SpectralError
from .._measure.pencil import OutOfRange, Pencil
from .._runtime.floating_point import default_errstate
from .._runtime.options import check_flag, generator
from .._runtime.types import GraphLike, Seed
from .._solver.conjugate_gradient import NotConverged
from .._solver.grounded import GroundedMatrix
from .._solver.multigrid import Multigrid, rough_multigrid
from .._unformed.forms import open_graph, weight_in_sample
from .foresight import foreseeing
from .stand_ins import fresh_sample, operand_of

_PRECISION = 0.004  # Relative, at each end: below 0.01 for any error up to 1.5.
_ESTIMATE_PRECISION = 0.01  # About the noise of the sample that it is measured against.
_PRODUCT_SHARE = 0.1  # Approximate products may use this share of the precision.
_ESTIMATING = 1  # Goes into the seed of an estimate, to set its random stream apart.


@default_errstate
def spectral_error(
    G: GraphLike,
    H: GraphLike,
    *,
    weight: Hashable | None = "weight",
    directed: bool = False,
    signed: bool = False,
    certify: bool = True,
    seed: Seed = None,
) -> SpectralError:
    """Measure how well the Laplacian of `H` approximates that of `G`, without dense matrices.

    Parameters
    ----------
    G, H : graph
        Two graphs on the same nodes, in any form that `sparsify` takes. Nodes are matched by label,
        and a matrix's labels are its indices. If H is a list of edges, it may lack nodes that have
        no edges in G.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge of both weight 1.
    directed : bool
        Whether both graphs are directed. The error is then that of ``sum(w * (x[u] - y[v])**2)``
        over all x and y, and the components are those of that form.
    signed : bool
        Whether weights may be negative. The range then holds both that of the signed Laplacian and
        that of the Laplacian of the absolute weights.
    certify : bool
        If False, a G that is never formed is replaced by a fresh unbiased sample of it, where that
        is quicker. The result is then an estimate, which errs on the large side on average.
    seed : int, Generator, RandomState or None
        The source of randomness. The same seed gives the same result.

    Returns
    -------
    SpectralError
        With `lower`, `upper`, `epsilon` and `condition_number`. `lower` is 0 if H splits a
        component of G, and `upper` is infinite if H joins two.

    Raises
    ------
    ValueError
        If the nodes differ or a graph is not valid.
    RuntimeError
        If the iteration does not converge.

    See Also
    --------
    sparsify : Finds a subgraph within a given error.
    sparsify.distributed.spectral_error : Measures against a graph that does not fit in memory.

    Notes
    -----
    The two ends are the extreme eigenvalues of the pencil ``(L_H, L_G)``. They are found by
    maximizing its Rayleigh quotient with a multigrid preconditioner. Each step takes time linear in
    the number of edges.

    Both ends are attained by some vector, so they lie inside the true range. Randomised tests show
    that the true ends are at most 0.4% further out. One test passes wrongly with probability at
    most 1e-9, so a call is wrong with probability at most 1e-9 times the expected number of its
    tests. That is one at each end, 2e-9 in all, and one more whenever a test fails. A failure moves
    its end out by 0.4% or more, so the bound stays below 1e-6 even if both first estimates are off
    by a factor of seven.

    Examples
    --------
    >>> import networkx as nx
    >>> spectral_error(nx.cycle_graph(4), nx.path_graph(4))
    SpectralError(epsilon=0.75, lower=0.25, upper=1, condition_number=4)
    """
    check_flag("certify", certify)
    if needs_cover(directed, signed):
        network = CoveredForm(G, weight, directed, signed).network
        sample = CoveredForm(H, weight, directed, signed).on_nodes_of(network)
        return measure(*measured_covers(network, sample), generator(seed))
    with foreseeing(G, None, certify):
        rng = generator(seed)
        graph = open_graph(G, weight, Passes()).graph
        weight = weight_in_sample(G, H, weight)
        other = matched(graph, open_graph(H, weight, Passes(), streams_arrays=False))
        if certify:
            return measure(graph, other, rng)
        return estimate(graph, other, rng)


def estimate(graph: Graph, other: Graph, rng: np.random.Generator) -> SpectralError:
    """Measure `other` against a fresh sample of `graph`, or all of it if that is as quick."""
    # Without a stream of its own, a sparsifier's seed would repeat the coins that chose its edges.
    rng = np.random.default_rng([_ESTIMATING, *rng.integers(2**63, size=2).tolist()])
    sample = fresh_sample(graph, rng)
    if sample is graph:
        return measure(graph, other, rng)
    error = measure(sample, other, rng, _ESTIMATE_PRECISION)
    return EstimatedError(error.lower, error.upper)


def error_of_stand_in(stand_in: StandIn, rng: np.random.Generator) -> float:
    """Estimate the least a for which a stand-in is between exp(-a) and exp(a) times its graph.

    This is 0 for one without a replica.
    """
    if stand_in.replica is None:
        return 0.0
    error = measure(stand_in.edges, stand_in.replica(rng), rng, 2 * _ESTIMATE_PRECISION)
    return max(math.log(error.upper), -math.log(error.lower), 0)


def measure(
    graph: Graph, other: Graph, rng: np.random.Generator, precision: float = _PRECISION
) -> SpectralError:
    """Return the range of `other` relative to `graph`, with each end to a relative `precision`."""
    ours = operand_of(graph, rng, _PRODUCT_SHARE * precision)
    theirs = operand_of(other, rng, _PRODUCT_SHARE * precision)
    # Approximate products may move a ratio by this factor, which is taken out of the precision.
    slack = 1 / (1 - ours.product_error) / (1 - theirs.product_error)
    if slack > 1:
        precision = (1 + precision) / slack**2 - 1
    if ours.stand_in.n_edges == 0:
        return SpectralError(1.0, math.inf if theirs.stand_in.n_edges else 1.0)

    exponent = middle_exponent(ours.stand_in, theirs.stand_in)
    permutation = breadth_first_permutation(ours.stand_in)
    ours = ours.rescaled(exponent).renumbered(permutation)
    theirs = theirs.rescaled(exponent).renumbered(permutation)
    if ours.is_exact and theirs.is_exact:
        error = _measure_if_close(ours.stand_in, theirs.stand_in, rng, precision)
        if error is not None:
            return error

    lower_rng, upper_rng = rng.spawn(2)
    ends = [(ours, theirs, lower_rng), (theirs, ours, upper_rng)]
    costly = theirs if ours.is_exact else ours
    inverse_lower, upper = costly.side_by_side(lambda end: _largest_ratio(*end, precision), ends)
    # Both ends move inwards by the slack, so that they lie inside the true range.
    lower = slack / inverse_lower
    upper = upper / slack
    if slack > 1 and upper < lower:
        lower, upper = upper, lower
    return SpectralError(lower, upper)


def _measure_if_close(
    graph: EdgeList, other: EdgeList, rng: np.random.Generator, precision: float
) -> SpectralError | None:
    """Find both ends in the same passes, preconditioned by the sparser graph.

    Returns None if the graphs prove to be far apart.
    """
    coordinates = Coordinates(graph)
    if not np.array_equal(coordinates.component, any_forest(other).component):
        return None
    top = Laplacian(other, coordinates)
    bottom = Laplacian(graph, coordinates)
    sparser, denser = sorted((top, bottom), key=lambda laplacian: laplacian.cost)
    multigrid = rough_multigrid(GroundedMatrix.of(sparser), denser.cost)
    pencil = Pencil(top, bottom, multigrid, rng, both_ends=True)
    # After a failure the caller takes each end by itself, which has the better chance.
    with suppress(OutOfRange, NotConverged):
        pencil.approach(precision, SHARED_PRECONDITIONER_CEILING)
        if pencil.settle(precision, SHARED_PRECONDITIONER_CEILING):
            upper, inverse_lower = pencil.estimates.tolist()
            return SpectralError(1 / inverse_lower, upper)
    return None


def _largest_ratio(
    top: Operand, bottom: Operand, rng: np.random.Generator, precision: float
) -> float:
    """Return the largest x'L_top x / x'L_bottom x, which is infinite if `top` joins components."""
    if top.stand_in.n_edges == 0:
        return 0.0
    coordinates = Coordinates(bottom.stand_in)
    if (coordinates.component[top.stand_in.u] != coordinates.component[top.stand_in.v]).any():
        return math.inf
    near_top = Laplacian(top.stand_in, coordinates)
    near_bottom = Laplacian(bottom.stand_in, coordinates)
    whole_top = top.laplacian(near_top)
    whole_bottom = bottom.laplacian(near_bottom)

    # The stand-ins have cheap products, so they give the whole graphs their starting vectors.
    pencil = Pencil(near_top, near_bottom, Multigrid.of(near_bottom), rng)
    pencil.approach(precision)
    if whole_top is not near_top or whole_bottom is not near_bottom:
        is_repaid = repays_chebyshev(whole_top, near_top) or repays_chebyshev(
            whole_bottom, near_bottom
        )
        pencil.replace_matrices(whole_top, whole_bottom, is_repaid)
        pencil.approach(precision)
    pencil.settle(precision)
    return float(pencil.estimates[0])
