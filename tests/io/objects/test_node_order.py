"""Arrays from a graph and from its sparsifier line up, in every form and every output."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from sparsify import (
    Incidence,
    KernelGraph,
    LaplacianSolver,
    Projection,
    effective_resistances,
    fiedler_vector,
    resistance_distance,
    sparsify,
    spectral_error,
)
from sparsify.matrix import leverage_scores

from ...unformed.cases import projected, rbf

RNG = np.random.default_rng(0)
POINTS = np.column_stack([RNG.uniform(0, 4, 120), RNG.uniform(0, 1, 120)])
NAMES = [f"n{at}" for at in RNG.permutation(120)]
WEIGHTS = rbf(POINTS, 1.0)
EDGES = nx.to_pandas_edgelist(nx.from_pandas_adjacency(pd.DataFrame(WEIGHTS, NAMES, NAMES)))
EDGES = EDGES.sample(frac=1, random_state=0)
MEMBERS = np.abs(POINTS[:, :1] - np.arange(0, 4, 0.5)) < 0.9
LINKS = pd.DataFrame([(NAMES[i], j) for i, j in np.argwhere(MEMBERS)], columns=["source", "target"])
LINKS = LINKS.sample(frac=1, random_state=0)


def polars_of(frame):
    return pl.DataFrame({name: column.tolist() for name, column in frame.items()})


GRAPHS = {
    "edges": lambda: EDGES,
    "edges in Polars": lambda: polars_of(EDGES),
    "links": lambda: Projection(LINKS),
    "links in Polars": lambda: Projection(polars_of(LINKS)),
    "two-mode frame": lambda: Projection(pd.DataFrame(MEMBERS, NAMES)),
    "points": lambda: KernelGraph(pd.DataFrame(POINTS, NAMES), gamma=1.0),
    "shuffled integers": lambda: KernelGraph(pd.DataFrame(POINTS, np.argsort(NAMES)), gamma=1.0),
    "matrix": lambda: WEIGHTS,
}


@pytest.mark.parametrize("output", [None, "networkx", "sparse", "frame"])
@pytest.mark.parametrize("name", GRAPHS)
def test_eigenvectors_line_up(name, output):
    graph = GRAPHS[name]()
    sample = sparsify(graph, edges=1200, seed=0, output=output)
    assert abs(fiedler_vector(graph, seed=0) @ fiedler_vector(sample, seed=0)) > 0.98
    frame = pl.DataFrame if "Polars" in name else pd.DataFrame
    kinds = {None: object, "networkx": nx.Graph, "sparse": sparse.csr_array, "frame": frame}
    assert isinstance(sample, kinds[output])


def test_labels_name_the_rows():
    graph = Projection(LINKS)
    order = [NAMES.index(label) for label in graph.labels]
    np.testing.assert_allclose(graph.adjacency().toarray(), projected(MEMBERS[order]))
    kernel = GRAPHS["points"]()
    assert list(kernel.labels) == list(sparsify(kernel, output="networkx", seed=0)) == NAMES
    x = pd.Series(POINTS[:, 0], NAMES)
    expected = WEIGHTS.sum(axis=1) * POINTS[:, 0] - WEIGHTS @ POINTS[:, 0]
    np.testing.assert_allclose(kernel.laplacian() @ x.sort_index(), expected, atol=1e-10)


def test_the_order_survives_sorting_and_storing(tmp_path):
    labels, sample = Incidence.from_pandas(EDGES).labels, sparsify(EDGES, edges=600, seed=0)
    sample.to_parquet(tmp_path / "h.parquet")
    stored = pd.read_parquet(tmp_path / "h.parquet")
    for frame in sample.sort_values("weight"), stored, pickle.loads(pickle.dumps(sample)):
        assert Incidence.from_pandas(frame).labels == labels
    assert not EDGES.attrs


def test_a_frame_that_was_changed_is_read_as_it_stands():
    sample = sparsify(EDGES, edges=600, seed=0)
    assert set(Incidence.from_pandas(sample[:1]).labels) == {*sample.iloc[0, :2]}
    renamed = sample.replace({NAMES[0]: "new"})
    assert set(Incidence.from_pandas(renamed).labels) == {"new", *NAMES[1:]}


def test_a_node_that_shares_nothing_keeps_its_place():
    graph = Projection(pd.DataFrame({"source": list("cabd"), "target": list("xyxx")}))
    sample = sparsify(graph, keep=1.0)
    assert len(sample) == 3
    assert Incidence.from_pandas(sample).labels == graph.labels == tuple("cabd")


def test_an_unknown_output_is_refused():
    with pytest.raises(ValueError, match="networkx"):
        sparsify(WEIGHTS, output="dense")


def test_polars_edges_come_back_with_their_own_columns():
    frame = polars_of(EDGES).with_columns(note=pl.col("source").cast(pl.Categorical))
    sample, twin = sparsify(frame, edges=600, seed=0), sparsify(EDGES, edges=600, seed=0)
    assert sample.schema == frame.schema
    assert sample.drop("note").rows() == list(twin.itertuples(index=False, name=None))
    assert spectral_error(frame, sample, seed=0) == spectral_error(EDGES, twin, seed=0)
    assert Incidence.from_pandas(frame).labels == Incidence.from_pandas(EDGES).labels


def test_polars_in_the_other_places_of_a_frame():
    path = pl.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "weight": [1.0, 4.0]})
    resistances = effective_resistances(path, rtol=0)
    assert isinstance(resistances, pl.Series)
    np.testing.assert_allclose(resistances, [1, 0.25])
    pairs = pl.DataFrame({"u": ["a"], "v": ["c"]})
    np.testing.assert_allclose(resistance_distance(path, pairs), [1.25])
    solver = LaplacianSolver(path, fixed=pl.Series([True, False, False]))
    np.testing.assert_allclose(solver.solve(pl.Series([0, 0, 1])), [0, 1, 1.25])
    points = pl.DataFrame(POINTS)
    np.testing.assert_allclose(KernelGraph(points, gamma=1.0).adjacency().toarray(), WEIGHTS)
    np.testing.assert_allclose(leverage_scores(points), (np.linalg.qr(POINTS)[0] ** 2).sum(axis=1))


@pytest.mark.parametrize("has_names", [False, True])
def test_a_polars_matrix(has_names):
    frame = pl.DataFrame(WEIGHTS, NAMES)
    frame = frame.insert_column(0, pl.Series("node", NAMES)) if has_names else frame
    sample = sparsify(frame, edges=600, seed=0)
    assert sample.columns == frame.columns
    np.testing.assert_array_equal(sample[NAMES], sparsify(WEIGHTS, edges=600, seed=0))
