"""`scores=` draws by the user's scores in any form, and `epsilon` holds however poor they are."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from sparsify import Incidence, KernelGraph, Sparsifier, datasets, leverage_scores, sparsify
from sparsify._sparsifier.given_scores import as_leverage_scores

from .. import families, oracle

DUMBBELL = datasets.dumbbell(20).toarray()
TRIANGLE = nx.cycle_graph("abc")


def poor_scores(adjacency, rng):
    true = np.maximum(oracle.scores(adjacency), 1e-300)
    count = len(true)
    return [
        1 / true,
        10 ** rng.uniform(-200, 200, count),
        np.where(true < np.quantile(true, 0.95), true, 0) + (np.arange(count) == 0),
        "uniform",
        "degree",
    ]


@pytest.mark.parametrize(("turn", "family"), list(enumerate(families.FAMILIES)))
def test_epsilon_holds_for_poor_scores(turn, family):
    rng = np.random.default_rng(turn)
    adjacency = family(50, rng)
    ways = [{}, {"sampling": "independent"}, {"effort": 1}]
    for scores in families.in_turn(poor_scores(adjacency, rng), turn, 5):
        sparsifier = Sparsifier(adjacency, scores=scores, seed=turn)
        for options in families.in_turn(ways, turn, 3):
            assert oracle.epsilon(adjacency, sparsifier.sample(epsilon=0.6, **options).graph) <= 0.6


def test_a_descent_does_not_start_from_a_sample_that_is_off_by_many_decades():
    rng = np.random.default_rng(7)
    adjacency = families.narrow_kernel(70, rng)
    for scores in poor_scores(adjacency, rng)[:2]:
        sample = sparsify(adjacency, scores=scores, epsilon=0.6, effort=1, seed=0)
        assert oracle.epsilon(adjacency, sample) <= 0.6
        sample = sparsify(adjacency, scores=scores, edges=207, seed=0)
        assert np.count_nonzero(sample) == 2 * 207


@settings(max_examples=100 if families.IS_FULL else 25)
@given(st.data())
def test_a_budget_is_met_whatever_the_scores(data):
    adjacency = families.many_components(16, np.random.default_rng(0))
    count, rank = int(np.count_nonzero(adjacency)) // 2, oracle.rank(adjacency)
    values = st.sampled_from([0, 5e-324, 1e-200, 0.5, 1, 3, 1e200, 1.7e308])
    scores = data.draw(st.lists(values, min_size=count, max_size=count).filter(any))
    budget = data.draw(st.integers(rank, count))
    sampling = data.draw(st.sampled_from(["balanced", "independent"]))
    assert as_leverage_scores(np.array(scores, float), rank).sum() == pytest.approx(rank)
    sample = sparsify(adjacency, scores=scores, edges=budget, sampling=sampling, effort=0, seed=0)
    assert np.count_nonzero(sample) == 2 * budget
    assert oracle.rank(sample) == rank
    assert np.isfinite(sample).all()


def frequencies(sparsifier, draws, **options):
    kept = [sparsifier.sample(seed=seed, **options).kept for seed in range(draws)]
    return np.bincount(np.concatenate(kept)) / draws


@pytest.mark.parametrize("sampling", ["balanced", "independent"])
def test_uniform_scores_give_equal_chances_to_heavy_and_light_edges(sampling):
    adjacency = families.clique(14)
    adjacency[0, 1:] = adjacency[1:, 0] = 100
    chances = frequencies(Sparsifier(adjacency, scores="uniform"), 100, edges=45, sampling=sampling)
    assert chances[:13].mean() == pytest.approx(45 / 91, abs=0.04)


def test_independent_chances_are_in_proportion_even_beside_a_huge_score():
    scores = np.append(1e200, np.resize([1e-200, 3e-200], 189))
    sparsifier = Sparsifier(families.clique(20), scores=scores)
    chances = frequencies(sparsifier, 60, edges=96, sampling="independent")
    assert chances[0] == 1
    assert (chances[1::2].mean(), chances[2::2].mean()) == pytest.approx((0.25, 0.75), abs=0.02)


def test_only_proportions_count():
    scores = oracle.scores(DUMBBELL)
    first, *others = (
        sparsify(DUMBBELL, scores=scale * scores, seed=0) for scale in (1, 1e-200, 1e200)
    )
    assert np.count_nonzero(first) < 0.8 * np.count_nonzero(DUMBBELL)
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-5)


def test_zeros_are_drawn_last_and_a_needed_one_keeps_its_weight():
    true = oracle.scores(DUMBBELL)
    bridge = true.argmax()
    scores = (np.arange(len(true)) % 3 > 0) & (true < 0.9)
    result = Sparsifier(DUMBBELL, scores=scores, seed=0).sample(edges=200, sampling="independent")
    assert result.kept[~scores[result.kept]].tolist() == [bridge]
    assert result.incidence.weights[result.kept == bridge] == pytest.approx(1)


def test_all_zeros_are_uniform_with_a_warning():
    with pytest.warns(UserWarning, match="all scores are zero"):
        sample = sparsify(DUMBBELL, scores=0 * DUMBBELL, edges=100, seed=0)
    np.testing.assert_array_equal(sample, sparsify(DUMBBELL, scores="uniform", edges=100, seed=0))


def test_degree_scores_and_a_function_of_the_incidence():
    adjacency = families.star(20, np.random.default_rng(0)) * 1e300
    u, v, weights = oracle.edges_of(adjacency)
    degrees = adjacency.sum(axis=1)
    scores = Sparsifier(adjacency, scores="degree").scores
    np.testing.assert_allclose(scores[u, v], weights / degrees[u] + weights / degrees[v])
    sparsifier = pickle.loads(pickle.dumps(Sparsifier(adjacency, scores=lambda B: B.weights)))
    np.testing.assert_array_equal(sparsifier.scores, adjacency)


def awkward_rows():
    """A ring with chords, a self-loop, an edge of weight zero and two parallel edges."""
    rows = [(u, (u + step) % 9, 1.0 + u) for u in range(9) for step in (1, 3)]
    rows = [(4, 4, 2.0), (0, 4, 0.0), *rows, (0, 1, 5.0)]
    return pd.DataFrame(rows, columns=["source", "target", "weight"]).set_axis(range(50, 29, -1))


def in_form(name, frame, directed=False):
    u, v, weights = (column.to_numpy() for _, column in frame.items())
    matrix = sparse.csr_array((weights, (u, v)), shape=(9, 9))
    if not directed:
        matrix = matrix + matrix.T
    kind = nx.MultiDiGraph if directed else nx.MultiGraph
    labels = list("ihgfedcba")
    square = pd.DataFrame(matrix.toarray(), labels, labels)
    makers = {
        "networkx": lambda: nx.from_pandas_edgelist(frame, edge_attr=True, create_using=kind),
        "frame": lambda: frame,
        "edge_index": lambda: (np.array([u, v]), weights),
        "sparse": matrix.tocoo,
        "dense": matrix.toarray,
        "square": lambda: square[sorted(labels)],
        "incidence": lambda: Incidence.from_edges(u, v, weights),
        "polars": lambda: pytest.importorskip("polars").DataFrame(frame.to_dict("list")),
        "polars square": lambda: pytest.importorskip("polars").DataFrame(
            square.reset_index().to_dict("list")
        ),
        "igraph": lambda: pytest.importorskip("igraph").Graph(
            np.array([u, v]).T.tolist(), directed=directed, edge_attrs={"weight": weights.tolist()}
        ),
        "tensor": lambda: pytest.importorskip("torch").tensor(matrix.toarray()).to_sparse(),
    }
    return makers[name]()


FORMS = ["networkx", "frame", "edge_index", "sparse", "dense", "square"]
if families.IS_FULL:
    FORMS += ["polars", "polars square", "igraph", "tensor"]


def assert_same(values, expected):
    assert type(values) is type(expected)
    if isinstance(expected, dict):
        assert values == pytest.approx(expected)
    elif sparse.issparse(expected):
        np.testing.assert_allclose(values.toarray(), expected.toarray())
    elif hasattr(expected, "to_dense"):
        np.testing.assert_allclose(values.to_dense(), expected.to_dense())
    else:
        assert pd.DataFrame(np.asarray(values)).equals(pd.DataFrame(np.asarray(expected)))


@pytest.mark.parametrize("name", [*FORMS, "incidence"])
def test_scores_go_in_and_come_out_in_the_form_of_leverage_scores(name):
    G = in_form(name, awkward_rows())
    exact = leverage_scores(G, rtol=0)
    assert_same(Sparsifier(G, scores=exact).scores, exact)
    assert_same(Sparsifier(G, scores=lambda B: leverage_scores(B, rtol=0)).scores, exact)
    estimates = Sparsifier(G, protect=[], seed=0).scores
    assert type(estimates) is type(exact)
    assert_same(Sparsifier(G, scores=estimates).scores, estimates)
    assert_same(Sparsifier(G, scores=exact, signed=True).scores, exact)


@pytest.mark.parametrize("name", FORMS)
def test_directed_scores_go_in_as_they_come_out(name):
    frame = awkward_rows()
    frame.loc[0] = 3, 2, -7.0
    G = in_form(name, frame.astype({"source": int, "target": int}), directed=True)
    options = {"directed": True, "signed": True}
    scores = Sparsifier(G, scores=lambda B: B.weights, **options).scores
    assert_same(Sparsifier(G, scores=scores, **options).scores, scores)
    if name in ("networkx", "dense"):
        assert (scores[2, 3], scores[3, 2], scores[0, 1], scores[4, 4]) == (3, 7, 6, 0)


def test_order_does_not_matter_where_values_have_labels():
    frame = awkward_rows()
    G = in_form("networkx", frame)
    exact = leverage_scores(G, rtol=0)
    turned = {(v, u): score for (u, v), score in reversed(exact.items())}
    listed = [exact.get(edge, np.nan) for edge in G.edges()]
    keyed = dict(zip(G.edges, listed, strict=True))
    for scores in (turned, pd.Series(turned), listed, iter(listed), keyed):
        assert Sparsifier(G, scores=scores).scores == exact
    series = leverage_scores(frame, rtol=0)
    assert Sparsifier(frame, scores=series.sort_index()).scores.equals(series)
    square = in_form("square", frame)
    table = leverage_scores(square, rtol=0)
    assert Sparsifier(square, scores=table.sort_index()).scores.equals(table)
    upper = sparse.triu(DUMBBELL * np.arange(40), 1)
    np.testing.assert_array_equal(
        Sparsifier(DUMBBELL, scores=upper).scores, (upper + upper.T).toarray()
    )


def test_protected_edges_stay_and_the_others_keep_their_scores():
    G = nx.complete_graph(12)
    scores = {edge: edge[0] % 2 or edge[1] == 11 for edge in G.edges}
    sparsifier = Sparsifier(G, scores=scores, protect=[(0, 2)], seed=0)
    H = sparsifier.sample(edges=sum(scores.values()) + 1, sampling="independent").graph
    assert set(H.edges) == {edge for edge in scores if scores[edge]} | {(0, 2)}
    assert sparsifier.scores == scores
    assert Sparsifier(G, protect=[(0, 2)], seed=0).scores[0, 2] == 1


def test_the_estimates_in_use_are_near_the_truth():
    scores = Sparsifier(DUMBBELL, seed=0).scores
    np.testing.assert_allclose(scores[np.triu(DUMBBELL) > 0], oracle.scores(DUMBBELL), rtol=0.3)


@pytest.mark.parametrize(("scores", "name"), [("degree", "degree"), ([1, 2, 3], "given")])
def test_the_result_says_which_scores_ran(scores, name):
    sparsifier = Sparsifier(TRIANGLE, scores=scores)
    result = sparsifier.sample()
    assert (result.method, result.rounds) == (name, ())
    assert name in repr(sparsifier)
    assert name in result._repr_html_()


@pytest.mark.parametrize("graph", [nx.Graph(), np.zeros((3, 3)), nx.Graph(["aa", "bc"])])
def test_degenerate_graphs(graph):
    for scores in ("uniform", "degree", leverage_scores(graph), leverage_scores):
        assert Sparsifier(graph, scores=scores).sample().error.epsilon == 0


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        ([1, -1, 1], r"\('a', 'c'\) has the score -1; .*raise"),
        ([1, np.nan, 1], "score nan; give every edge a number"),
        ([1, None, 1], "score None"),
        ([1, "2", 1], "score '2'"),
        (np.array([1, 1j, 1]), "real number"),
        ([1, np.inf, 1], "cap the scores"),
        ([1, 1], "each of the 3 edges that G lists, but it has 2"),
        (np.ones((3, 1)), r"shape is \(3, 1\)"),
        ({("a", "b"): 1, ("b", "c"): 1}, r"no value for edge \('a', 'c'\)"),
        ({("a", "a"): 1}, "not an edge of the graph; remove it"),
        ({("a", "z"): 1}, "'z' is not a node"),
        ("degrees", "'uniform', 'degree', values for the edges or a function"),
        (lambda B: np.ones(4), "but it has 4"),
        (lambda B: None, "but they are None"),
        (1.0, "a number for each edge"),
    ],
)
def test_bad_scores_are_refused(scores, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Sparsifier(TRIANGLE, scores=scores)


def test_a_series_of_other_rows_is_refused():
    frame = awkward_rows()
    scores = frame.weight.set_axis(frame.index + 1)
    with pytest.raises(ValueError, match=r"scores.to_numpy\(\)"):
        Sparsifier(frame, scores=scores)
    assert Sparsifier(frame, scores=scores.to_numpy()).scores.iloc[-1] == 5


@pytest.mark.parametrize("option", [{"proved": True}, {"method": "halving"}, {"strategy": "pyamg"}])
def test_options_that_need_our_own_scores_are_refused(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}=.*drop|drop proved"):
        sparsify(TRIANGLE, scores="uniform", **option)
    assert sparsify(TRIANGLE, **option).number_of_edges() == 3


def test_a_graph_that_is_never_formed_must_be_formed_first():
    G = KernelGraph(np.random.default_rng(0).normal(size=(30, 2)))
    with pytest.raises(ValueError, match=r"scores= needs every edge.*G.adjacency\(\)"):
        Sparsifier(G, scores="uniform")
    with pytest.raises(AttributeError, match=r"G.adjacency\(\)"):
        _ = Sparsifier(G).scores
    assert Sparsifier(G.adjacency(), scores="uniform").scores.sum() == 30 * 29


def test_an_array_on_disk_is_listed_for_given_scores(tmp_path):
    np.save(tmp_path / "G.npy", np.kron(np.eye(60), families.clique(10)))
    G = np.load(tmp_path / "G.npy", mmap_mode="r")
    with pytest.raises(AttributeError, match="csr_array"):
        _ = Sparsifier(G).scores
    np.testing.assert_array_equal(Sparsifier(G, scores="uniform").scores, G)
