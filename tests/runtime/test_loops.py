"""Each compiled loop against plain NumPy, on wide and narrow panels, in one chunk or several."""

from itertools import islice

import numpy as np
import pytest
from scipy import linalg, sparse

from sparsify import Incidence
from sparsify._graph.connectivity import heavy_forest
from sparsify._graph.coordinates import Coordinates, Laplacian
from sparsify._graph.edge_arrays import by_pair
from sparsify._graph.loops import adjacency, anchors, edges, forest
from sparsify._graph.scaling import STANDARD_ROUNDING, standardised
from sparsify._io.loops import symmetric, text
from sparsify._io.objects.incidence import edge_list_of
from sparsify._measure.loops import rayleigh
from sparsify._runtime import threads
from sparsify._runtime.jit import frozen
from sparsify._runtime.loops import hashing, panels
from sparsify._solver import edge_product, smoother
from sparsify._solver.approximate_cholesky import ApproximateCholesky
from sparsify._solver.cholesky import Cholesky, Envelope
from sparsify._solver.conjugate_gradient import iterates
from sparsify._solver.grounded import GroundedMatrix
from sparsify._solver.loops import galerkin, strength, v_cycle
from sparsify._sparsifier.loops import clusters, reweighting, scoring, selection
from sparsify._sparsifier.loops.clusters import HostCosts
from sparsify._sparsifier.sampling.samplers import BalancedSampler, NestedDraws
from sparsify.matrix._loops import compensated

from .. import composed, families, oracle

N, RNG = 45, np.random.default_rng
DENSE = families.kernel(N, RNG(0)) ** 0.2 * families.power_law(N, RNG(1))
LAPLACIAN, DEGREES = oracle.laplacian(DENSE), DENSE.sum(axis=1)
GRAPH = edge_list_of(Incidence.from_adjacency(DENSE))
EDGES = U, V, W = GRAPH.u, GRAPH.v, GRAPH.weights
ROWS = adjacency.build_adjacency(N, *EDGES)
close = np.testing.assert_allclose


@pytest.fixture(params=[(N, 8), (N,)], ids=["wide", "narrow"])
def panel(request):
    rng = RNG(0)
    return lambda rows=N: rng.normal(size=(rows, *request.param[1:]))


@pytest.fixture(params=[1, 10**6], ids=["chunks", "whole"])
def chunk(request, monkeypatch):
    monkeypatch.setattr(threads, "CHUNK", request.param)
    monkeypatch.setattr(threads, "BLOCK", 10 * request.param)


def test_panel_arithmetic(panel, chunk):
    x, y, out = panel(), panel(), panel()
    close(panels.dot(x, y), (x * y).sum(axis=0))
    close(panels.weighted_squares(x, DEGREES), DEGREES @ x**2)
    close(panels.largest(x), np.abs(x).max(axis=0))
    close(panels.norms(1e200 * x), 1e200 * np.linalg.norm(x, axis=0))
    a, b = panels.dot(x, x), panels.dot(y, y)
    panels.combine(a, x, b, y, out)
    close(out, a * x + b * y)


def test_exchanging_lanes():
    (x, y), moves = RNG(0).normal(size=(2, N, 8)), np.arange(8) % 3 == 0
    expected = np.where(moves, [y, x], [x, y])
    panels.exchange(1.0 - moves, 1.0 * moves, x, y)
    close([x, y], expected, rtol=0)


def test_sums_over_groups(panel):
    x, out, sums, group = panel(), panel(), 0 * panel(3), RNG(0).integers(3, size=N)
    panels.sum_by_group(group, DEGREES, x, sums)
    close(sums, (np.arange(3)[:, None] == group) * DEGREES @ x)
    panels.mix_with_groups(group, DEGREES, x, 1 / DEGREES, sums, out)
    close(out.T, DEGREES * x.T + sums[group].T / DEGREES)


def test_energy_along_a_path(panel):
    rhs, order, resistances = panel(), np.arange(N), 1 / DEGREES
    energies = (resistances * np.cumsum(rhs, axis=0).T ** 2).T
    for worst_edge, expected in [(False, energies.sum(axis=0)), (True, energies.max(axis=0))]:
        found = panels.tree_energy(order, order + 1, resistances, rhs, panel(N + 1), worst_edge)
        close(found, expected)


def test_sums_over_one_group_and_gathered_rows(panel):
    x, out, rows = panel(), panel(), RNG(0).permutation(N)
    sums = np.atleast_1d(DEGREES @ x)
    panels.mix_with_total(x, DEGREES, DEGREES, 1 / DEGREES, out)
    close(out.reshape(N, -1), DEGREES[:, None] * x.reshape(N, -1) + np.outer(1 / DEGREES, sums))
    close(panels.norms_with_rows(sums**2, x, rows[:3]) ** 2, sums**2 + (x[rows[:3]] ** 2).sum(0))
    panels.gather_rows(x, out, rows)
    close(out, x[rows], rtol=0)


@pytest.mark.parametrize("unweighted", [False, True])
@pytest.mark.parametrize("block", [7, 10**6])
def test_the_product_by_runs_of_edges(panel, block, unweighted, monkeypatch):
    monkeypatch.setattr(edge_product, "BLOCK", block)
    monkeypatch.setattr(edge_product, "_FOR_MORE_CHUNKS", 0)
    graph = GRAPH.reweighted(np.ones(len(U))) if unweighted else GRAPH
    for rows in (np.arange(len(U)), RNG(0).permutation(len(U))):
        x, out, listed = panel(), panel(), graph.take(rows)
        edge_product.EdgeProduct(listed, (listed.u, listed.v), N)(x, out)
        close(out, (oracle.laplacian(1.0 * (DENSE > 0)) if unweighted else LAPLACIAN) @ x)


def test_conjugate_gradient_steps_minimize_the_energy_over_the_krylov_space(panel, chunk):
    matrix, b = LAPLACIAN + np.eye(N), panel()
    steps = iterates(lambda x, out: np.matmul(matrix, x, out=out), lambda r, z: np.copyto(z, r), b)
    x, residual, *_ = next(islice(steps, 2, None))
    close(residual, b - matrix @ x, atol=1e-12)
    for found, side in zip(x.reshape(N, -1).T, b.reshape(N, -1).T, strict=True):
        basis = linalg.orth(np.column_stack([side, matrix @ side, matrix @ matrix @ side]))
        close(found, basis @ np.linalg.solve(basis.T @ matrix @ basis, basis.T @ side), atol=1e-10)


def test_a_step_up_the_rayleigh_quotient():
    x, p, previous = RNG(0).normal(size=(3, N, 8))
    x /= np.sqrt(DEGREES @ x**2)
    ax, bx, ap, bp = (matrix @ each for each in (x, p) for matrix in (LAPLACIAN, np.diag(DEGREES)))
    quotients, plane = (x * ax).sum(axis=0), np.stack([x, p], axis=2).swapaxes(0, 1)
    best = [linalg.eigvalsh(q.T @ LAPLACIAN @ q, q.T * DEGREES @ q)[1] for q in plane]
    gradient = ax - quotients * bx
    coefficients = np.ones(8), quotients, *np.empty((2, 8))
    rayleigh.solve_plane(rayleigh.project(x, bx, p, ap, bp, gradient), *coefficients)
    overlap = rayleigh.rotate(*coefficients, x, ax, bx, p, ap, bp, gradient, previous)
    close([quotients, (x * (LAPLACIAN @ x)).sum(axis=0)], [best, best])
    close(gradient, LAPLACIAN @ x - quotients * bx, atol=1e-12)
    close(overlap, (gradient * previous).sum(axis=0))


def test_laplacian_products(panel, chunk):
    x, out = panel(), panel()
    adjacency.laplacian_rows(*adjacency.build_adjacency(N, *EDGES), x, out, 0, N)
    close(out, LAPLACIAN @ x)
    edges.add_edge_currents(*EDGES, np.zeros(N + 1, int), np.zeros(0, int), x, out)
    close(out, 2 * LAPLACIAN @ x)


def test_passes_over_edges(chunk):
    graph, values = edge_list_of(Incidence.from_adjacency(DENSE)), RNG(0).random(N)
    close([graph.u, graph.v, graph.weights], oracle.edges_of(DENSE))
    close(graph.degrees, DEGREES)
    close(graph.neighbour_counts(), (DENSE > 0).sum(axis=1))
    close(graph.renumbered(np.arange(N)[::-1]).v, N - 1 - V)
    close(edges.sum_over_neighbours(*EDGES, values, np.zeros(N)), DENSE @ values)
    edges.add_local(*EDGES, 1 / DEGREES, local := np.zeros(len(U)))
    close(local, 1 / DEGREES[U] + 1 / DEGREES[V] - 2 * W / DEGREES[U] / DEGREES[V])
    scores = RNG(0).uniform(-0.5, 1.5, len(U))
    expected = np.clip(scores, W / np.minimum(DEGREES[U], DEGREES[V]), 1)
    edges.clip_scores(*EDGES, DEGREES, scores)
    close(scores, expected)
    edges.mark_crossing(U, V, np.arange(N) % 2, scores)
    close(scores, np.where((U - V) % 2, np.inf, expected))
    standard = standardised(graph).weights
    close(standard / standard.max(), W / W.max(), rtol=STANDARD_ROUNDING)
    assert not (standard.view(np.int64) % 2**24).any()


def test_probes_and_distances():
    points, signs = RNG(0).normal(size=(N, 16)), RNG(0).integers(256, size=len(U), dtype=np.uint8)
    edges.add_random_currents(*EDGES, signs, edges.SIGNS, currents := np.zeros((N, 8)))
    bits = np.unpackbits(signs[:, None], axis=1, bitorder="little")
    close(currents, GRAPH.matrix().T @ (1.0 - 2 * bits), atol=1e-12)
    edges.add_squared_distances(U, V, points, out := np.zeros(len(U)), 0, len(U))
    close(out, ((points[U] - points[V]) ** 2).sum(axis=1))
    left, right = points[:, :8].copy(), points[:, 8:].copy()
    edges.add_drop_products(U, V, left, right, out := np.zeros(len(U)))
    close(out, ((left[U] - left[V]) * (right[U] - right[V])).sum(axis=1))


@pytest.mark.parametrize("blocks", [1, 2, 8])
def test_hybrid_sweeps(panel, blocks, monkeypatch):
    monkeypatch.setattr(threads, "BLOCK", 1)
    for name, value in {
        "_BLOCK_COUNTS": [blocks],
        "CACHED_NODES": 0,
        "_GHOSTS_PER_NODE": 8,
    }.items():
        monkeypatch.setattr(smoother, name, value)
    matrix, sweeps = LAPLACIAN + np.eye(N), smoother.Smoother(GroundedMatrix(ROWS, DEGREES + 1))
    block = np.searchsorted([stop for _, stop in sweeps._blocks], np.arange(N), "right")
    assert block[-1] == blocks - 1
    is_inside = block[:, None] == block
    excess = np.maximum((DENSE * ~is_inside).sum(axis=1) - matrix.diagonal() / 2, 0)
    lower = np.tril(matrix * is_inside) + np.diag(excess)
    assert np.linalg.eigvalsh(lower + lower.T - matrix)[0] > 0  # So the sweeps converge.
    b, x, start = panel(), panel(), panel()
    sweeps.forward(b, x, work := sweeps.new_work(b.ndim == 1))
    close([x, work[:N]], [np.linalg.solve(lower, b), b - matrix @ x], atol=1e-12)
    work[:N] = start
    sweeps.backward(b, x, work)
    close(x, start + np.linalg.solve(lower.T, b - matrix @ start))


def test_transfers_between_levels(panel):
    p = sparse.csr_array(RNG(0).random((N, 5)) * (RNG(1).random((N, 5)) < 0.4))
    coarse, fine, out = panel(5), panel(), panel()
    for diagonal, added in [(np.zeros(0), 0), (DEGREES, (DEGREES * fine.T).T)]:
        v_cycle.transfer(
            p.indptr.astype(np.uint64), p.indices, p.data, diagonal, coarse, fine, out, 0, N
        )
        close(out, p @ coarse + added)


def test_smoothed_aggregation():
    def arrays(matrix):
        return matrix.indptr.astype(np.uint64), matrix.indices, matrix.data

    group = RNG(0).integers(-1, 6, N, dtype=np.int32)
    tentative, lengths = 1.0 * (group[:, None] == np.arange(6)), np.empty(N, np.int32)
    columns, values = np.empty(7 * N, np.int32), np.empty(7 * N)
    operands = *ROWS, DEGREES, group, 4 / 3, 0.1, np.zeros(7)
    count = galerkin.smooth_rows(*operands, lengths, columns, values, 0)
    p = sparse.csr_array((values[:count], columns[:count], np.append(0, lengths.cumsum())), (N, 6))
    full = tentative - 2 / 3 * LAPLACIAN @ tentative / DEGREES[:, None]
    kept = full * (full >= 0.1)
    close(p.toarray(), kept * (full.sum(axis=1) / np.maximum(kept.sum(axis=1), 0.1))[:, None])

    def product(capacity):
        edges = *np.empty((2, capacity), np.int32), np.empty(capacity)
        scratch = np.full(6, -1), np.zeros(N), np.empty(4 * N, np.int32)
        operands = *ROWS, DEGREES, *arrays(p), *arrays(p.T.tocsr())
        return galerkin.galerkin_rows(*operands, *scratch, diagonal, *edges, 0, 6), edges

    diagonal = np.empty(6)
    assert product(14)[0] == -1
    count, edges = product(15)
    assert count == 15
    close(np.diag(diagonal) - composed.from_edges(6, *edges).toarray(), p.T @ LAPLACIAN @ p)


def test_coarsening():
    partner, heaviest, coupling = np.empty(N, np.int64), np.empty(N), np.empty(N)
    strength.find_heaviest(
        *ROWS, 1 / DEGREES, partner, heaviest, coupling, influence := np.empty(N), 0, N
    )
    close(influence, DENSE @ (1 / DEGREES))
    close([partner, heaviest, coupling], [DENSE.argmax(axis=1), DENSE.max(axis=1), DEGREES])
    indptr, indices = np.zeros(N + 1, np.int32), np.empty(2 * len(U) + 1, np.int32)
    strength.keep_strong(*ROWS, heaviest / 2, indptr, indices)
    close(indices[: indptr[-1]], np.nonzero(np.maximum.outer(heaviest, heaviest) / 2 <= DENSE)[1])
    group = RNG(0).integers(-1, 6, N, dtype=np.int32)
    members, p = np.argsort(group)[(group < 0).sum() :], 1.0 * (group[:, None] == np.arange(6))
    u, v, sums, diagonal = np.empty(36, np.int32), np.empty(36, np.int32), np.empty(36), np.zeros(6)
    count = strength.contract(*ROWS, group, members, DEGREES, np.full(6, -1), diagonal, u, v, sums)
    coarse = composed.from_edges(6, u[:count], v[:count], sums[:count]).toarray()
    close(np.diag(diagonal) - coarse, p.T @ LAPLACIAN @ p)


def test_exact_factors(panel):
    matrix = GroundedMatrix(ROWS, np.append(DEGREES[:-1], 0))
    for factor in (
        Cholesky(Envelope(matrix, RNG(0).permutation(N - 1))),
        ApproximateCholesky(matrix),
    ):
        b, x = panel(), panel()
        factor.operator(b.ndim == 1)(b, x)
        close(x[:-1], np.linalg.solve(LAPLACIAN[:-1, :-1], b[:-1]))


def test_anchored_coordinates_are_a_change_of_basis(panel):
    graph = families.weak_clusters(N, RNG(0), 1e-10)
    coordinates = Coordinates(incidence := edge_list_of(Incidence.from_adjacency(graph)))
    assert not coordinates.is_flat
    x, out, parent = panel(), panel(), np.arange(N) // 2 - 1
    Laplacian(incidence, coordinates)(x, out)
    potentials, (u, v, weights) = coordinates.lift(x)[coordinates.node_rows], oracle.edges_of(graph)
    close((x * out).sum(axis=0), weights @ (potentials[u] - potentials[v]) ** 2)
    change = np.eye(N) - (parent[:, None] == np.arange(N))
    for loop, matrix in (
        (anchors.subtract_parents, change),
        (anchors.subtract_from_parents, change.T),
    ):
        loop(parent, x, out)
        close(out, matrix @ x)


@pytest.mark.parametrize("bridges", [0, 1])
def test_a_heavy_forest_of_blocks_at_many_scales(bridges):
    rng = RNG(0)
    scales = np.kron(np.diag(-10 * np.arange(8)) - 300 * (1 - np.eye(8)), np.ones((110, 110)))
    dense = np.triu(np.ldexp(1.0, (scales - rng.integers(6, size=scales.shape)).astype(int)), 1)
    dense[:440, 440:] *= bridges
    graph = edge_list_of(Incidence.from_adjacency(dense + dense.T))
    lightest = sparse.csgraph.minimum_spanning_tree(sparse.csr_array(dense).power(-1))
    found = np.sort(graph.weights[heavy_forest(graph).edges])
    assert found.tolist() == np.sort(1 / lightest.data).tolist()


@pytest.mark.parametrize("family", [families.kernel, families.narrow_kernel, families.dumbbell])
def test_forests_and_searches(family):
    dense = family(150, RNG(0))
    dense = np.where(dense > 1e-300, np.ldexp(1.0, np.frexp(dense)[1]), 0)  # Whole octaves.
    graph = edge_list_of(Incidence.from_adjacency(dense))
    assert (np.diff(graph.weights[forest.heaviest_first(graph.weights)]) <= 0).all()
    lightest = sparse.csgraph.minimum_spanning_tree(sparse.csr_array(dense).power(-1))
    close(np.sort(graph.weights[heavy_forest(graph).edges]), np.sort(1 / lightest.data))
    rows = adjacency.build_adjacency(150, graph.u, graph.v, graph.weights)
    expected = sparse.csgraph.breadth_first_order(sparse.csr_array(dense), 0)[0]
    close(adjacency.breadth_first(rows, np.arange(150))[: len(expected)], expected)


def test_sorting_by_octaves_ignores_signs():
    """A descent that overflows passes such keys, whose sign bit must stay out of an index."""
    keys = np.array([1.0, -0.0, -np.nan, -4.0, np.inf])
    assert forest.heaviest_first(keys).tolist() == [2, 4, 3, 0, 1]


def test_repeats():
    u, v = RNG(0).integers(9, size=(2, 200))
    weights, table = RNG(1).random(200), np.zeros((9, 9))
    np.add.at(table, (u, v), weights)
    rows, along, against = by_pair(9, u, v, weights)
    close(rows, np.sort(np.unique(np.sort([u, v], axis=0), axis=1, return_index=True)[1]))
    close([along, against], [table[u, v][rows], (table[v, u] * (u != v))[rows]])


def test_hashes():
    assert hashing.scramble(np.uint64(0), 1) == 0xE220A8397B1DCDAF  # SplitMix64's first output.
    draws = 1 / selection.priorities(np.ones(20_000), np.uint64(7), np.empty(20_000))
    close(np.sort(draws), np.linspace(0, 1, 20_000), atol=0.015)
    u, v, bits = (frozen(np.concatenate(each)) for each in ((U, V), (V, U), (W, W)))
    nodes, bits = np.arange(N, dtype=np.uint64), bits.view(np.uint64)
    assert (
        symmetric.imbalance(u, v, bits, nodes)
        == 0
        != symmetric.imbalance(u, v, np.sort(bits), nodes)
    )


@pytest.mark.parametrize(
    ("line", "is_padded"), [(",0,10;0.05 1e+05", False), (",07", True), (" +7", True)]
)
def test_padded_integers(line, is_padded):
    data = np.frombuffer(line.encode(), np.uint8)
    assert text.has_padded_integers(data, data[1:], data[2:]) == is_padded


def test_hashes_of_texts():
    texts = [b"", b"\0", b"a", b"\0a", b"12345678", b"123456789", b"123456780", b"a", b"\xff" * 20]
    offsets, hashes = np.cumsum([0, *map(len, texts)], dtype=np.int32), np.empty(9, np.uint64)
    text.hash_texts(offsets, np.frombuffer(b"".join(texts), np.uint8), hashes)
    assert (hashes[:, None] == hashes).tolist() == [[a == b for a in texts] for b in texts]


def test_compensated_sums():
    rows, factors = np.array([[1e16, 1], [1, 2], [-1e16, 3]]), np.ones(3)
    compensated.add_dense_rows(rows, factors, sums := np.zeros(2), lost := np.zeros(2))
    close(sums + lost, [1, 6])
    rows = sparse.csr_array(rows)
    compensated.add_sparse_rows(
        rows.indptr, rows.indices, rows.data, factors, 0 * sums, lost := np.zeros(2)
    )
    close(lost, [1, 0])


def test_selection():
    scores = RNG(0).random(len(U))
    close(selection.split_at(scores, 0.7), [(scores >= 0.7).sum(), scores[scores < 0.7].sum()])
    selection.assign_owners(U, V, DEGREES, 1.0, is_owned_by_v := np.empty(len(U), bool))
    close(is_owned_by_v, DEGREES[U] > DEGREES[V])
    local, tilted = W / DEGREES[U] + W / DEGREES[V], scores.copy()
    selection.tilt_local_parts(*EDGES, np.outer(1 / DEGREES, [1, 0.5]), 1.5, 2.0, tilted)
    close(tilted, scores + np.minimum(local, scores) / 2 + 2 * np.maximum(scores - 1.5 * local, 0))


def test_pivotal_sampling_keeps_every_probability_and_each_owners_total(chunk):
    graph, rng = edge_list_of(Incidence.from_adjacency(families.kernel(24, RNG(0)))), RNG(0)
    sampler = BalancedSampler(graph, rng.random(graph.n_edges) ** 2)
    chances, counts = np.minimum(sampler.rate_for(100) * sampler.scores, 1), np.zeros(graph.n_edges)
    owners = np.where(sampler.is_owned_by_v, graph.v, graph.u)
    for _ in range(1000):
        rows, _ = sampler.choose(100, rng)
        counts[rows] += 1
        surplus = np.bincount(owners[rows], minlength=24) - np.bincount(owners, chances, 24)
        assert len(rows) == 100
        assert np.abs(surplus).max() < 1
    close(counts / 1000, chances, atol=0.065)


def test_a_sample_within_a_sample_has_the_probabilities_of_a_fresh_one():
    graph, rng = edge_list_of(Incidence.from_adjacency(families.kernel(16, RNG(0)))), RNG(0)
    sampler = BalancedSampler(graph, rng.uniform(0.2, 1, graph.n_edges))
    counts = np.zeros(graph.n_edges)
    for _ in range(400):
        draws = NestedDraws(sampler, rng)
        (larger, first_is_nested), (smaller, is_nested) = draws.draw(100), draws.draw(75)
        assert (first_is_nested, is_nested, len(smaller.rows)) == (False, True, 75)
        assert np.isin(smaller.rows, larger.rows).all()
        counts[smaller.rows] += 1
    close(counts / 400, np.minimum(sampler.rate_for(75) * sampler.scores, 1), atol=0.09)


def test_coins_keep_each_edge_with_its_chance_and_count_the_uniform_ones():
    scores, rows = (0.1 + RNG(1).random(len(U)) ** 2).astype(np.float32), np.empty(len(U), np.int64)
    hits, uniform = np.zeros(len(U)), 0
    for seed in np.arange(4000, dtype=np.uint64):
        count, by_floor = scoring.flip_coins(scores, 2.0, 0.1, seed, 7, rows)
        hits[rows[:count] - 7] += 1
        uniform += by_floor
    close(hits / 4000, np.minimum(2 * scores, 1), atol=0.04)
    close(uniform / 4000 / len(U), 0.2, atol=0.005)


def test_scores_are_local_parts_plus_remainders_plus_the_floor():
    a, b = W / DEGREES[U], W / DEGREES[V]
    remainders = RNG(0).random(len(U)) ** 4 / 8
    remainders[0] = np.inf
    for given, rest in ((remainders / W, 4 * remainders), (np.zeros(0), 0)):
        scores = scoring.score_edges(*EDGES, 1 / DEGREES, given, 4.0, 0.01, np.empty(len(U)))
        close(scores, np.minimum(np.maximum(a + b - 2 * a * b + rest, np.maximum(a, b)) + 0.01, 1))


def test_currents_without_noise_are_a_laplacian_product():
    x, out, energies = RNG(0).normal(size=(N, 8)), np.zeros((N, 8)), np.empty(len(U))
    arguments = 2.0, 0.0, np.uint64(0), edges.SIGNS, out, energies
    total = reweighting.add_noisy_currents(U, V, frozen(np.sqrt(W)), x, *arguments)
    close(out, 2 * LAPLACIAN @ x)
    close([total, *energies], [(x * out).sum() / 2, *W * ((x[U] - x[V]) ** 2).sum(axis=1)])


def test_a_push_fades_as_an_edge_gains_importance():
    energies, importance, moves = np.array([0, 0.1, 0.25, 1, 1e3]), np.ones(5), np.empty(5)
    for _ in range(300):
        reweighting.push_unimportant(
            (0.7, 0.3), energies, 2.0, 0.1, 0.5, np.full(5, 3.0), importance, moves
        )
    close(importance, 2 * energies, atol=1e-9)  # A running average of a constant.
    assert (np.diff(moves) > 0).all()
    close(moves[[0, 2, 4]], [-3, -1.5, 0], atol=1e-5)  # Whole, half at the threshold, and none.


def test_relative_pulls_are_bounded_odd_and_free_of_units():
    def pulls(up, down, usual, unit=1.0, steps=1):
        usual = usual.copy()
        for _ in range(steps):
            reweighting.relative_pulls((0.8, 0.2), out := up.copy(), unit, down, unit, 0.1, usual)
        return out

    up, down, usual = RNG(0).lognormal(sigma=5, size=(3, 500))
    found = pulls(up, down, usual)
    assert (np.sign(found) == np.sign(up - down)).all()
    assert 1 < np.abs(found).max() <= 5
    close(pulls(down, up, usual), -found)
    close(pulls(up, down, 1e9 * usual, unit=1e9), found)
    close(pulls(up, 0 * down, usual, steps=800), 1)  # A steady force against none.


def test_extrapolated_pulls_anticipate_a_steady_trend():
    start, trend, usual = RNG(0).random((3, len(U)))
    last, moves = start.copy(), np.zeros(len(U))
    for step in (1, 2):
        mean = reweighting.add_pulls(start + step * trend, last, 0.1, 3.0, usual, moves)
    close(moves, 0.1 * sum(start + (step + 3) * trend for step in (1, 2)))
    close(mean, np.average(moves, weights=usual))


def test_damping_shrinks_changes_of_degree_and_leaves_other_moves_alone():
    to_degrees = np.zeros((N, len(U)))
    to_degrees[U, np.arange(len(U))] = to_degrees[V, np.arange(len(U))] = W

    def damped(moves):
        reweighting.spare_degrees(U, V, np.sqrt(W), 7.0, 0.45, out := moves + 7, np.empty((N, 2)))
        return out

    neutral = linalg.null_space(to_degrees)[:, 0]
    close(damped(neutral), neutral, atol=1e-12)
    moves = RNG(0).normal(size=len(U))
    for _ in range(400):
        moves = damped(moves)
    close(to_degrees @ moves / DEGREES, 0, atol=1e-9)


def test_moves_multiply_weights_up_to_their_caps():
    moves, roots, (usual, importance) = (
        RNG(0).uniform(-0.5, 1, len(U)),
        np.sqrt(W),
        np.ones((2, len(U))),
    )
    reweighting.apply_moves(moves, 0 * W, 1.1 * np.sqrt(W), roots, usual, importance)
    close([roots**2 / W, importance], [np.minimum(np.exp(moves), 1.21)] * 2, rtol=0.02)
    close([usual, importance], [roots**2 / W] * 2)


def test_clusters():
    def incident_edges(u, v):
        indptr, incident = np.zeros(N + 2, np.int64), np.empty(2 * len(u), np.int64)
        clusters.list_incident(u, v, indptr, incident)
        return indptr, incident, u, v

    shortest = clusters.find_shortest(U, V, 1 / W, np.full(N, np.inf))
    close(shortest, 1 / DENSE.max(axis=1))
    host, link, loads = np.arange(N), np.full(N, -1), np.zeros(N)
    sizes = shortest, DEGREES, np.ones(N), loads
    clusters.choose_hosts(
        HostCosts(), np.array([7, 8]), 1, *incident_edges(U, V), W, 1 / W, *sizes, host, link
    )
    close(host, np.where(np.arange(N) == 7, DENSE[7].argmax(), np.arange(N)))
    twice, lengths = incident_edges(np.append(U, V), np.append(V, U)), np.append(W, W / 2)
    kept, sums = np.empty(len(U), np.int64), np.empty(len(U))
    assert clusters.merge_parallel(*twice, lengths, lengths, np.full(N, -1), kept, sums) == len(U)
    close([kept, sums], [len(U) + np.arange(len(U)), 1.5 * W])
    path = incident_edges(np.arange(N - 1), np.arange(1, N))
    beyond = clusters.sum_beyond(np.array([0]), *path, DEGREES.copy(), np.empty(N - 1))
    close(beyond, np.cumsum(DEGREES[::-1])[-2::-1])
