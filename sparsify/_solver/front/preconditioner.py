"""A preconditioner for other people's iterations."""

from collections.abc import Hashable
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..._graph.base import Graph
from ..._graph.edge_list import EdgeList
from ..._graph.passes import Passes
from ..._io.objects.operators import NodeOperator
from ..._runtime.floating_point import default_errstate
from ..._runtime.options import Target, check_flag, generator, read_target
from ..._runtime.progress import Progress
from ..._runtime.types import GraphLike, Seed
from ..._sparsifier.descent.effort import Sampling
from ..._sparsifier.driver import Driver
from ..._sparsifier.scores.schemes import Method, read_method
from ..builder import Strategy
from ..cost_model import EDGES_PER_NODE
from ..power_method import BlockOperator
from ..preconditioners import check_strategy
from .approximate_inverse import DefiniteInverse, approximate_inverse
from .equations import TwinEquations, read_equations
from .twins import through_twins


@default_errstate
def preconditioner(
    G: GraphLike,
    *,
    epsilon: float | None = None,
    edges: int | None = None,
    keep: float | None = None,
    weight: Hashable | None = "weight",
    method: Method = "auto",
    sampling: str = "balanced",
    seed: Seed = None,
    progress: bool | None = None,
    strategy: Strategy = "auto",
    definite: bool = False,
) -> LinearOperator:
    """Build an approximate pseudoinverse of the Laplacian, for SciPy's iterations.

    Pass it as ``M=`` to ``cg`` or ``minres``, or with ``definite=True`` to ``lobpcg``. Without a
    size it is whatever should be quickest for about ten solves with `G`. With a size it inverts a
    sparsifier of that size.

    Parameters
    ----------
    G : graph or matrix
        A graph in any form that `sparsify` takes, or a matrix as for `LaplacianSolver`.
    epsilon, edges, keep : float, optional
        The error, the number of edges or the share of the edges of a sparsifier. Give at most one.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    method, sampling : str
        How the sparsifier's edges are scored and drawn, as for `sparsify`.
    seed : int, Generator, RandomState or None
        Fixes the sparsifier, if there is one. Nothing else is random.
    progress : bool, optional
        Whether to show progress, as for `sparsify`.
    strategy : str or callable
        As for `LaplacianSolver`. With a size, or for a graph that is never formed, it says how the
        sparsifier is inverted. "sparsifier" without a size keeps 12 edges for each node.
    definite : bool
        Give it no null space. By default it removes each component's constant vector, so an
        eigensolver that it preconditions would skip the zero eigenvalues.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator
        A fixed, symmetric, positive semidefinite operator on vectors and blocks, whose rows follow
        G's nodes.

    Raises
    ------
    ValueError
        If the graph, the matrix or an option is not valid.

    See Also
    --------
    LaplacianSolver : Chooses a preconditioner and runs the iteration too.
    sparsify : The sparsifier itself.

    Notes
    -----
    "auto" starts a solve of its own with the diagonal, and keeps that if it is on course for
    under 40 iterations and nothing else would be quicker. Otherwise it takes a multigrid V-cycle or
    an exact or approximate Cholesky factor, of `G` or, if `G` is dense, of a sparsifier. The repr
    says which. Applying it takes time about linear in the edges that it holds.

    Examples
    --------
    >>> import networkx as nx
    >>> import numpy as np
    >>> from scipy.sparse.linalg import cg
    >>> G = nx.ring_of_cliques(20, 40)
    >>> L, b = nx.laplacian_matrix(G), np.arange(800) - 399.5
    >>> x, failed = cg(L, b, rtol=1e-8, maxiter=40, M=preconditioner(G, seed=0))
    >>> failed
    0
    """
    # Bad options are refused before the long work.
    target = read_target(epsilon, edges, keep)
    how = Sampling.read(sampling)
    check_strategy(strategy)
    read_method(method)
    check_flag("definite", definite)
    rng = generator(seed)
    has_size = epsilon is not None or edges is not None or keep is not None

    with Progress(progress) as progress_bar, Passes().shown(progress_bar) as passes:
        equations = read_equations(G, weight, passes=passes)
        labels = equations.labels
        has_twins = isinstance(equations, TwinEquations)
        if isinstance(equations, TwinEquations):
            equations = equations.doubled
        graph = equations.graph
        excess = equations.excess
        if not has_size:
            target = Target(edges=EDGES_PER_NODE * graph.n_nodes)

        def sparsify(whole: Graph) -> EdgeList:
            if isinstance(whole, EdgeList):
                whole = whole.positive_part
            return Driver(whole, rng, method).select(target, how, rng, progress_bar).kept()

        if isinstance(graph, EdgeList) and not has_size and strategy != "sparsifier":
            inverse = approximate_inverse(graph, excess, strategy, sparsify)
        else:
            sample = sparsify(graph)
            if strategy == "sparsifier":  # The sample is that sparsifier already.
                strategy = "auto"
            if excess is not None:
                excess = np.maximum(excess, 0)  # A negative row sum is a negative weight too.
            whole = graph if isinstance(graph, EdgeList) else sample
            inverse = approximate_inverse(sample, excess, strategy, whole=whole)
    apply: BlockOperator = DefiniteInverse(inverse) if definite else inverse
    if has_twins:
        apply = partial(through_twins, apply)
    return NodeOperator(apply, labels, f"preconditioner({len(labels):,} nodes, {inverse.summary})")
