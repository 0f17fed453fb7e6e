"""Outer iterations that solve with a new matrix at each step: seconds in the solver, to 1e-8."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rslab
from scipy import sparse

from sparsify import Incidence, LaplacianSolver

from . import solver_peers as peers
from .graphs import lattice
from .timing import SETTLE

# Given a matrix, a right-hand side and the last solution: the new solution.
Step = Callable[[sparse.csr_array, np.ndarray, np.ndarray | None], np.ndarray]


def _gradient(shape: tuple[int, ...]) -> sparse.csr_array:
    """Return the matrix that gives the difference along each edge of a lattice."""
    return sparse.csr_array(Incidence.from_adjacency(lattice(shape)).matrix())


def _weighted(gradient: sparse.csr_array, weights: np.ndarray) -> sparse.csr_array:
    matrix = sparse.csr_array(gradient.T @ sparse.diags_array(weights) @ gradient)
    matrix.sort_indices()
    return matrix


def _shapes_with_noise(shape: tuple[int, ...]) -> np.ndarray:
    rng = np.random.default_rng(0)
    points = np.indices(shape).reshape(len(shape), -1).T / max(shape)
    image = np.zeros(len(points))
    for centre in rng.random((20, len(shape))):
        image[np.linalg.norm(points - centre, axis=1) < rng.uniform(0.05, 0.3)] = rng.random()
    return image + 0.1 * rng.normal(size=len(image))


def denoising(shape: tuple[int, ...], solve: Step) -> None:
    """Minimise the total variation plus a squared distance, by reweighted least squares."""
    gradient = _gradient(shape)
    x = noisy = _shapes_with_noise(shape)
    identity = sparse.eye_array(len(x), format="csr")
    for _ in range(15):
        weights = 0.2 / np.maximum(np.abs(gradient @ x), 1e-4)
        x = solve(identity + _weighted(gradient, weights), noisy, x)


def minimum_cost_flow(shape: tuple[int, ...], solve: Step) -> None:
    """Follow the central path, for flows between -1 and 1 that meet random demands."""
    rng = np.random.default_rng(0)
    gradient = _gradient(shape)[:, 1:]  # The first node is the ground.
    costs = rng.normal(size=gradient.shape[0])
    flows = rng.uniform(-0.5, 0.5, len(costs))
    duals = np.ones((2, len(costs)))
    signs = np.array([[1], [-1]])
    for _ in range(20):
        slacks = 1 + signs * flows
        aim = 0.3 * np.mean(slacks * duals)
        weights = 1 / (duals / slacks).sum(axis=0)
        pull = (signs * aim / slacks).sum(axis=0) - costs
        potentials = solve(_weighted(gradient, weights), gradient.T @ (weights * pull), None)
        costs = costs + gradient @ potentials  # These are the reduced costs.
        change = weights * (pull - gradient @ potentials)
        dual_change = (aim - duals * signs * change) / slacks - duals
        steepest = max((-signs * change / slacks).max(), (-dual_change / duals).max(), 0.95)
        flows = flows + 0.95 / steepest * change
        duals = duals + 0.95 / steepest * dual_change


def time_steps(shape: tuple[int, ...], solve: Step) -> None:
    """Take implicit steps of a diffusion whose conductivity grows with the temperature."""
    gradient = _gradient(shape)
    x = np.abs(_shapes_with_noise(shape))
    identity = sparse.eye_array(len(x), format="csr")
    for _ in range(20):
        weights = 20 * (0.2 + (abs(gradient) @ x / 2) ** 2)
        x = solve(identity + _weighted(gradient, weights), x, x)


def by_updating() -> Step:
    solver = None

    def solve(matrix: sparse.csr_array, b: np.ndarray, last: np.ndarray | None) -> np.ndarray:
        nonlocal solver
        solver = LaplacianSolver(matrix) if solver is None else solver.updated(matrix)
        return solver.solve(b, x0=last)

    return solve


def by_one_analysis() -> Step:
    analysis = None

    def solve(matrix: sparse.csr_array, b: np.ndarray, last: np.ndarray | None) -> np.ndarray:
        nonlocal analysis
        by_column = sparse.csc_matrix(matrix.T)
        if analysis is None:
            analysis = rslab.analyze(by_column, path="ldlt")
        return analysis.factor(by_column).solve(b)

    return solve


def afresh(peer: Callable[[sparse.csr_array], peers.Solve]) -> Step:
    """Set the peer up anew at each step. It starts from zero."""

    def solve(matrix: sparse.csr_array, b: np.ndarray, last: np.ndarray | None) -> np.ndarray:
        return peer(matrix)(b[:, None])[0][:, 0]

    return solve


def seconds(loop: Callable[..., None], shape: tuple[int, ...], solve: Step) -> float:
    """Run the loop, and return the time within `solve`."""
    total = 0.0

    def timed_solve(*arguments: np.ndarray | None) -> np.ndarray:
        nonlocal total
        start = time.perf_counter()
        x = solve(*arguments)
        total += time.perf_counter() - start
        return x

    time.sleep(SETTLE)
    loop(shape, timed_solve)
    return total


def report(folder: Path | None) -> None:
    print("| loop | lattice | rslab | apxchol | pyamg | ours | against the best |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for loop in denoising, minimum_cost_flow, time_steps:
        seconds(loop, (150, 150), by_updating())  # This loads the compiled loops.
        for shape in (300, 400), (40, 40, 40):
            # A factor in three dimensions, and pyamg on uneven weights, take many times as long.
            rivals = [
                by_one_analysis() if len(shape) == 2 else None,
                afresh(peers.by_apxchol),
                afresh(peers.smoothed_aggregation) if loop is time_steps else None,
            ]
            theirs = [rival and seconds(loop, shape, rival) for rival in rivals]
            own = seconds(loop, shape, by_updating())
            cells = [loop.__name__.replace("_", " "), " x ".join(map(str, shape))]
            cells += [f"{each:.1f}" if each else "not run" for each in (*theirs, own)]
            print(f"| {' | '.join(cells)} | {min(filter(None, theirs)) / own:.2f}x |", flush=True)
