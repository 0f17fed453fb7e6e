"""The public solver."""

from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from functools import partial
from typing import Any

from ..._io.objects.diagnoses import DEFINITE_SYSTEMS
from ..._io.objects.square_frames import labelled_matrix
from ..._runtime.floating_point import default_errstate
from ..._runtime.options import check_accuracy, check_flag
from ..._runtime.types import Floats, GraphLike
from ..._runtime.warning import warn
from ..builder import Strategy
from ..system import System
from .columns import Unbalanced
from .equations import Equations, TwinEquations, read_equations, read_system
from .history import History
from .right_hand_sides import Fixed, read_guess, read_sides


class LaplacianSolver:
    """Solve ``L x = b``: set up once, then solve as often as needed.

    Parameters
    ----------
    G : graph in any form that `sparsify` takes, or the matrix of the system
        Any number of components. Rows of ``b`` and ``x`` follow the order of its nodes. A matrix
        that is diagonal, or has some negative entries, is read as by `from_matrix`.
    weight : hashable or None
        The edge attribute that holds conductances; None gives every edge weight 1.
    fixed : nodes, mask, or mapping, Series or frame of values by node, optional
        Nodes whose values are given, here or to `solve`. Their own equations are dropped, so in
        a matrix they may be rows of the identity.
    strategy : str or callable
        The preconditioner. "auto" starts with the cheapest, and moves on when the pace of the
        iteration shows that a set-up will pay; the repr says which and why. Any other is kept:
        "diagonal", "multigrid", "sparsifier", "cholesky", "elimination" or "pyamg". A function
        such as ``pyamg.ruge_stuben_solver`` gets a positive definite CSR matrix, which it may
        change, and returns a ``MultilevelSolver``, a factor with a ``solve`` method, or a symmetric
        ``LinearOperator`` that roughly inverts it. Several threads may apply that at once.

    Raises
    ------
    ValueError
        If the graph or matrix is not valid, a fixed node is unknown or repeated, or `strategy` is
        unknown or asks for an exact factor of more than 2 GB.
    TypeError
        If `fixed` neither lists nodes nor maps them to values, or a strategy's function returns
        no operator.

    See Also
    --------
    preconditioner : An approximate inverse for SciPy's iterations.
    resistance_distance : Resistances between pairs of nodes.

    Notes
    -----
    The method is preconditioned conjugate gradients on eight columns at a time, with iterative
    refinement against the true residual. The strategies are Jacobi's preconditioner, smoothed
    aggregation multigrid [1]_ on the graph or on a sparsifier of it, an exact Cholesky factor,
    and approximate Cholesky elimination [2]_. Under "auto", Jacobi's comes with exact elimination
    of trees and chains. An iteration takes time about linear in the number of edges, or in the size
    of the factor. Several threads may share a solver.

    References
    ----------
    .. [1] P. Vanek, J. Mandel and M. Brezina, "Algebraic multigrid by smoothed aggregation for
       second and fourth order elliptic problems", Computing 56, 1996.
    .. [2] R. Kyng and S. Sachdeva, "Approximate Gaussian elimination for Laplacians: fast, sparse,
       and simple", FOCS 2016.

    Examples
    --------
    >>> import networkx as nx
    >>> LaplacianSolver(nx.path_graph(4)).solve([1, 0, 0, -1]).round(6)
    array([ 1.5,  0.5, -0.5, -1.5])
    >>> LaplacianSolver(nx.path_graph(4), fixed={0: 0.0, 3: 6.0}).solve().round(6)
    array([0., 2., 4., 6.])
    """

    @default_errstate
    def __init__(
        self,
        G: GraphLike,
        *,
        weight: Hashable | None = "weight",
        fixed: Iterable[Hashable] | None = None,
        strategy: Strategy = "auto",
    ) -> None:
        self._set_up(read_equations(G, weight, fixed), strategy)
        self._read_like = partial(read_equations, weight=weight)

    def _set_up(
        self,
        equations: Equations | TwinEquations,
        strategy: Strategy,
        earlier: System | None = None,
    ) -> None:
        self._asked_strategy = strategy
        self._fixed, self._values = equations.fixed
        self._ignores_diagonal = equations.ignores_diagonal
        self._labels = equations.labels
        self._edges_in_words = equations.edges_in_words
        self._columns = equations.solver(strategy, earlier)
        self._history = History()

    @classmethod
    @default_errstate
    def from_matrix(
        cls, M: Any, *, fixed: Iterable[Hashable] | None = None, strategy: Strategy = "auto"
    ) -> "LaplacianSolver":
        """Set up a solver for a symmetric positive semidefinite matrix that is near a Laplacian.

        A component whose rows all sum to zero, but for round-off, is singular as a Laplacian is.

        Parameters
        ----------
        M : sparse or dense matrix, or square frame
            Such as a stiffness or a mass matrix, a sum of the two, or any diagonally dominant
            matrix. The entries off the diagonal may have either sign.
        fixed : nodes, mask, or mapping, Series or frame of values by node, optional
            Rows whose values are given, here or to `solve`. Their own equations are dropped.
        strategy : str or callable
            The preconditioner, as for `LaplacianSolver`.

        Returns
        -------
        LaplacianSolver
            For ``M x = b``.

        Raises
        ------
        ValueError
            If `M` is not such a matrix, or `fixed` or `strategy` is not valid. That it is
            indefinite may show only in `solve`.

        See Also
        --------
        LaplacianSolver : Also takes graphs and adjacency matrices.

        Notes
        -----
        What the diagonal has beyond the rest of its row becomes an edge to a grounded node.
        A dominant matrix with positive entries becomes a graph on twice the nodes, after Gremban.
        In any other matrix they are edges of negative weight, and `rtol` bounds only the residual.

        Examples
        --------
        >>> import numpy as np
        >>> LaplacianSolver.from_matrix(np.array([[2, -1], [-1, 2]])).solve([3, 0]).round(6)
        array([2., 1.])
        """
        solver = cls.__new__(cls)
        solver._set_up(_read_as_system(M, fixed=fixed), strategy)
        solver._read_like = partial(_read_as_system)
        return solver

    @default_errstate
    def updated(self, M: GraphLike) -> "LaplacianSolver":
        """Return a new solver for other values on the same pattern, as in an outer iteration.

        This solver is not changed. The new one has its fixed nodes, their values and its
        `strategy`, and gives the same guarantees.

        Parameters
        ----------
        M : matrix or graph
            It is read as this solver's own was, and has the same nodes in the same order. If some
            edges have come or gone, the answers are as good, but less work is saved.

        Returns
        -------
        LaplacianSolver
            For `M`. Update that one in turn, so that it learns from each step.

        Raises
        ------
        ValueError
            If `M` is not valid, or has other nodes.

        Notes
        -----
        The order of the nodes, the shape of an exact factor, and the iterations that each strategy
        took are all kept. So is the preconditioner itself, if the values have changed so little
        that its extra iterations cost less than building it again.

        Examples
        --------
        >>> import numpy as np
        >>> solver = LaplacianSolver(np.array([[2, -1], [-1, 2]]))
        >>> solver.updated(np.array([[3, -1], [-1, 3]])).solve([2, 2]).round(6)
        array([1., 1.])
        """
        equations = self._read_like(M, fixed=Fixed(self._fixed, self._values))
        if not _are_same_nodes(equations.labels, self._labels):
            raise ValueError(
                f"this solver has {len(self._labels):,} nodes, and the {len(equations.labels):,} "
                "of the update are not the same ones in the same order; make a new LaplacianSolver"
            )
        solver = copy(self)
        solver._set_up(equations, self._asked_strategy, self._columns.system)
        solver._labels = self._labels
        return solver

    @property
    @default_errstate
    def strategy(self) -> str:
        """The name of the preconditioner in use.

        Returns
        -------
        str
            The one that the last solve ended with, or before any, the one that a single column
            would start with. Never "auto". A function goes by its own name.

        See Also
        --------
        iterations : How many iterations the last solve took with it.

        Examples
        --------
        >>> import networkx as nx
        >>> LaplacianSolver(nx.path_graph(4), strategy="multigrid").strategy
        'multigrid'
        """
        return self._columns.system.choice().strategy

    @property
    def iterations(self) -> int:
        """The number of conjugate gradient iterations in this thread's last solve.

        Returns
        -------
        int
            The most that any column took, or 0 if there is no history.

        See Also
        --------
        residuals : The residual after each of them.

        Examples
        --------
        >>> import networkx as nx
        >>> solver = LaplacianSolver(nx.path_graph(4), strategy="cholesky")
        >>> x = solver.solve([1, 0, 0, -1])
        >>> solver.iterations
        1
        """
        return max(len(self._history.residuals) - 1, 0)

    @property
    def residuals(self) -> Floats:
        """The relative residuals ``|b - L x| / |b|`` in this thread's last solve.

        Returns
        -------
        ndarray of shape (iterations + 1,) or (iterations + 1, k)
            A row for the start and one for each iteration, and a column for each column of the
            solution. Empty before the first solve, and after one that raised an error.

        See Also
        --------
        iterations : The number of rows, less one.

        Notes
        -----
        Here b is the right-hand side of the free nodes, after any projection and with the currents
        from fixed nodes. A zero column has residual 0, and one that finishes early repeats its last
        residual. Iterations with a preconditioner that was given up are included if the solve went
        on from them, which it does with up to eight columns unless the weights range very widely.

        The last row is computed from the solution. The others are those that conjugate gradients
        updates, in which one node of a cluster behind a very weak cut stands for the cluster's sum.

        Examples
        --------
        >>> import networkx as nx
        >>> solver = LaplacianSolver(nx.path_graph(4), strategy="cholesky")
        >>> x = solver.solve([1, 0, 0, -1])
        >>> solver.residuals.round(6)
        array([1., 0.])
        """
        return self._history.residuals.copy()

    @default_errstate
    def solve(
        self,
        b: Any = None,
        rtol: float = 1e-8,
        *,
        values: Any = None,
        project: bool = False,
        x0: Any = None,
    ) -> Floats:
        """Return the minimum-norm solution, in the shape of `b`.

        Parameters
        ----------
        b : array of shape (n,) or (n, k), or Series, frame or mapping by node
            Labels are matched to the nodes; an array follows their order.
            Each column must sum to zero on each singular component. With fixed nodes it may be
            left out, which gives the harmonic interpolation of their values.
        rtol : float
            Bounds each column's relative residual. For a graph or a diagonally dominant matrix it
            also bounds the relative error in the energy norm.
        values : array of shape (f,) or (f, k), or Series, frame or mapping by node, optional
            For the f fixed nodes: by label, or else in their order. By default those given with
            `fixed`, or else zero.
        project : bool
            Subtract b's mean on each singular component, which gives the least-squares solution.
        x0 : array of shape (n,) or (n, k), or Series, frame or mapping by node, optional
            A guess to start from, such as the solution of the last time step. It saves iterations
            and changes no guarantee. Its entries at fixed nodes are ignored.

        Returns
        -------
        ndarray
            With rows in the order of G's nodes, whatever the order of `b`.

        Raises
        ------
        ValueError
            If `b` or `x0` has the wrong shape or labels or is not finite, if `b` does not sum to
            zero, or if the matrix proves to be indefinite.
        TypeError
            If there is neither `b` nor a value for the fixed nodes.
        RuntimeError
            If the iteration does not converge. The message has the residual that it reached.

        Warns
        -----
        RuntimeWarning
            If no float64 vector has so small a residual. The result then met `rtol` before
            it was rounded. This happens when current crosses a very weak cut. Also if `b` is
            left out and a component has no fixed node, which leaves it at zero.

        See Also
        --------
        iterations : How many iterations the solve took.
        residuals : The residual after each of them.

        Notes
        -----
        Columns are solved eight at a time, so one call with many is quicker than many calls.
        The iteration starts at the best multiple of `x0`, so a poor guess does no harm.

        Examples
        --------
        >>> import networkx as nx
        >>> LaplacianSolver(nx.path_graph(3)).solve([3, 1, 2], project=True).round(6)
        array([ 0.666667, -0.333333, -0.333333])
        """
        self._history.clear()
        check_accuracy(rtol)
        check_flag("project", project)
        if values is None:
            values = self._values
        currents, values, shape = read_sides(b, values, self._labels, self._fixed)
        guesses = None if x0 is None else read_guess(x0, self._labels, currents.shape[1])
        try:
            x, histories = self._columns.solve_with_history(
                currents, values, rtol, project, guesses
            )
        except Unbalanced as failure:
            raise self._no_solution(failure) from None
        self._history.record(histories, shape[1:])
        if b is None:  # Interpolated values are right even if their residual is large.
            self._warn_of_floating_nodes()
        else:
            self._warn_of_large_residual(rtol)
        return x.reshape(shape)

    @default_errstate
    def __repr__(self) -> str:
        choice = self._columns.system.choice()
        fixed = f"{len(self._fixed):,} fixed, " if len(self._fixed) else ""
        summary = self._columns.system.selector.inverse(choice).summary
        return (
            f"LaplacianSolver({len(self._labels):,} nodes, {self._edges_in_words} edges, "
            f"{fixed}strategy={choice.strategy!r} with {summary}, because {choice.reason})"
        )

    def _warn_of_large_residual(self, rtol: float) -> None:
        residual = self._history.residuals[-1].max(initial=0)
        if residual > rtol:
            warn(
                f"the relative residual is {residual:.1e}, above rtol={rtol:g}, because float64 "
                "cannot hold the differences between potentials this large; x met rtol before "
                "it was rounded to float64. Pass a larger rtol to accept that",
                RuntimeWarning,
            )

    def _warn_of_floating_nodes(self) -> None:
        is_floating = self._columns.is_floating
        if is_floating.any():
            example = self._labels[int(is_floating.argmax())]
            warn(
                f"{int(is_floating.sum())} nodes, such as {example!r}, are "
                "not connected to any fixed node, so their values are left at zero; fix a node in "
                "each component, or pass b=numpy.zeros(...) to accept that",
                RuntimeWarning,
            )

    def _no_solution(self, failure: Unbalanced) -> ValueError:
        message = (
            f"column {failure.column} of b does not sum to zero on the component of node "
            f"{self._labels[failure.node]!r}, so L x = b has no solution; pass project=True to "
            "subtract its mean on each component, which gives the least-squares solution"
        )
        if self._ignores_diagonal:
            message += (
                ". But the matrix was read as an adjacency matrix, whose diagonal plays no part; "
                f"if it is the matrix of the system itself, {DEFINITE_SYSTEMS}"
            )
        return ValueError(message)


def _read_as_system(M: Any, fixed: Any) -> Equations | TwinEquations:
    return read_system(labelled_matrix(M), fixed)


def _are_same_nodes(new: Sequence[Hashable], old: Sequence[Hashable]) -> bool:
    """Tell whether the labels agree. The rows of a matrix stand for any nodes in their order."""
    if len(new) != len(old):
        return False
    return isinstance(new, range) or isinstance(old, range) or tuple(new) == tuple(old)
