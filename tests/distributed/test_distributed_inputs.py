"""A Dask frame means one graph however it lists it, and each error's cure works."""

import math
from decimal import Decimal

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsify import distributed, sparsify
from sparsify.distributed import _repeats, sparsify_edges
from sparsify.distributed._loops.exact_sums import Sums

from .. import oracle
from .test_distributed import dense, edges_of, frame_of, partitions, split

RNG = np.random.default_rng
N = 90
GRAPH = np.triu(RNG(0).lognormal(size=(N, N)), 1)
GRAPH += GRAPH.T
FRAME = frame_of(GRAPH)
SAMPLED = {"edges": 700, "driver_edges": 0, "seed": 0}
PATH = pd.DataFrame({"source": [0, 1], "target": [1, 2], "weight": [0.5, 4.0]})


def reversed_rows(frame):
    return frame.rename(columns={"source": "target", "target": "source"})[frame.columns]


def assert_same(first, second):
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def untidy(frame):
    """With repeats, rows in both directions, and self-loops."""
    loops = frame[:30].assign(source=7, target=7)
    return pd.concat([frame, frame[:500], frame[:90], reversed_rows(frame[3000:]), loops])


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (FRAME, SAMPLED),
        (FRAME, {"epsilon": 0.7, "seed": 0}),
        (FRAME.assign(weight=1.0), {"epsilon": 0.8, "driver_edges": 2500, "seed": 0}),
        (untidy(FRAME).astype({"source": str, "target": str}), SAMPLED),
    ],
    ids=["sampled", "collected", "ties", "untidy"],
)
def test_the_seed_fixes_the_result_in_any_order_and_partitions(frame, options):
    expected = sparsify_edges(split(frame, 1), **options)
    assert_same(sparsify_edges(split(frame.sample(frac=1, random_state=1), 9), **options), expected)
    assert not expected.equals(sparsify_edges(split(frame, 1), **options | {"seed": 1}))


def test_the_seed_fixes_the_result_after_a_groupby():
    grouped = split(FRAME, 3).groupby(["source", "target"]).sum(split_out=2).reset_index()
    assert_same(sparsify_edges(grouped, **SAMPLED), sparsify_edges(split(FRAME, 1), **SAMPLED))


def test_the_measurement_does_not_depend_on_order_or_partitions():
    graph = np.ones((12, 12)) - np.eye(12)
    first, second = (
        distributed.spectral_error(split(frame_of(graph, count), count), nx.path_graph(12), seed=0)
        for count in (1, 2)
    )
    assert (first.lower, first.upper) == pytest.approx((second.lower, second.upper), rel=1e-10)


@pytest.mark.parametrize(
    ("frame", "symmetrize"),
    [
        (reversed_rows(FRAME), None),
        (pd.concat([FRAME[:999], reversed_rows(FRAME[999:])]), "sum"),
        (pd.concat([FRAME, reversed_rows(FRAME)]), "mean"),
        (pd.concat([FRAME, reversed_rows(FRAME)]).eval("weight = weight / 2"), "sum"),
        (pd.concat([FRAME, reversed_rows(FRAME)] * 2).eval("weight = weight / 2"), None),
        (pd.concat([FRAME] * 4).eval("weight = weight / 4"), None),
    ],
    ids=["reversed", "either way", "mirrored", "mirrored halves", "repeated mirrored", "repeated"],
)
def test_every_listing_gives_the_same_edges_in_a_direction_that_it_lists(frame, symmetrize):
    kept = sparsify_edges(split(frame, 2), symmetrize=symmetrize, **SAMPLED)
    assert edges_of(kept) == pytest.approx(
        edges_of(sparsify_edges(split(FRAME, 1), **SAMPLED)), 1e-12
    )
    assert len(kept.merge(frame[["source", "target"]].drop_duplicates())) == len(kept)


@pytest.mark.parametrize("listed", [[FRAME[:1]] * 99, [FRAME[:1000]]], ids=["often", "many"])
def test_repeats_are_found_among_more_rows_than_are_hashed(listed, monkeypatch):
    monkeypatch.setattr(_repeats, "_MOST_HASHES", 1500)
    monkeypatch.setattr(_repeats, "_BUCKETS", 256)
    frame = pd.concat([FRAME, *listed])[["source", "target"]]
    counted = frame.value_counts().rename("weight").reset_index()
    expected = sparsify_edges(split(counted, 3), **SAMPLED)
    kept = sparsify_edges(split(frame, 3), weight=None, **SAMPLED)
    assert expected.attrs["passes"] == 3
    assert kept.attrs["rows"] == len(FRAME)
    assert oracle.epsilon(dense(counted, N), dense(kept, N)) < 0.75
    pd.testing.assert_frame_equal(kept, expected, rtol=1e-12)


@given(
    st.lists(st.tuples(st.integers(0, 2), st.floats(0, 1e306)), min_size=1), st.integers(0, 2**32)
)
def test_sums_are_accurate_and_the_same_in_any_grouping(rows, seed):
    targets, terms = map(np.array, zip(*rows, strict=True))
    whole = Sums.of(terms, [targets], 3).rounded()
    groups = np.array_split(RNG(seed).permutation(len(rows)), 3)
    parts = [Sums.of(terms[group], [targets[group]], 3) for group in groups]
    assert np.array_equal(Sums.merged(parts, [np.arange(3)] * 3, 3).rounded(), whole)
    np.testing.assert_allclose(whole, [math.fsum(terms[targets == at]) for at in range(3)], 1e-13)
    assert np.array_equal(Sums.of(terms, [np.arange(len(rows))], len(rows)).rounded(), terms)


def test_repeats_add_up_without_weights():
    frame = pd.concat([PATH, PATH[:1]])
    assert sparsify_edges(split(frame, 3), weight=None, keep=1).weight.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("sources", "targets", "dtype"),
    [
        ([2**62, 1], [2**62 + 1, 2**62], "int64"),
        ([2**63, 1], [5, 5], "uint64"),
        ([2**63, 1], [-1, -1], object),
    ],
)
def test_signed_and_unsigned_ends(sources, targets, dtype):
    frame = pd.DataFrame({"source": np.array(sources, np.uint64), "target": targets, "weight": 2.0})
    kept = sparsify_edges(split(frame, 2), keep=1)
    assert edges_of(kept) == edges_of(frame)
    assert list(kept.dtypes[:2]) == [dtype] * 2


@pytest.mark.parametrize("is_stored", [False, True])
def test_decimal_weights(is_stored, tmp_path):
    frame = PATH.assign(weight=[Decimal("0.5"), Decimal(4)], kind="road")
    frame.to_parquet(tmp_path / "edges.parquet")
    ddf = dd.read_parquet(tmp_path / "edges.parquet") if is_stored else split(frame, 2)
    assert_same(sparsify_edges(ddf, keep=1), PATH)
    ddf = ddf.rename(columns={"weight": "amount"})
    with pytest.raises(ValueError, match="pass weight='amount'"):
        sparsify_edges(ddf)
    assert sparsify_edges(ddf, weight="amount", keep=1).amount.tolist() == [0.5, 4]
    assert sparsify_edges(ddf.drop(columns="amount"), keep=1).weight.tolist() == [1, 1]


@pytest.mark.parametrize(
    "H",
    [
        nx.Graph([(0, 1, {"w": 1.0, "weight": 9}), (1, 2, {"w": 2.0, "weight": 9})]),
        nx.Graph([(0, 1, {"weight": 1.0}), (1, 2, {"weight": 2.0})]),
        pd.DataFrame({"u": [0, 1], "v": [1, 2], "w": [1.0, 2.0]}),
        np.array([[0, 1, 0, 0], [1, 0, 2, 0], [0, 2, 0, 0], [0, 0, 0, 0]]),
    ],
)
def test_the_compared_graph_is_read_with_its_weights(H):
    error = distributed.spectral_error(
        split(PATH.rename(columns={"weight": "w"}), 1), H, weight="w"
    )
    assert (error.lower, error.upper) == pytest.approx((0.5, 2), rel=0.02)


def test_harmless_underflow_never_raises():
    frame = FRAME.assign(weight=10.0 ** -RNG(0).uniform(0, 320, len(FRAME)))
    expected = sparsify_edges(split(frame, 2), **SAMPLED)
    with np.errstate(all="raise"):
        assert_same(sparsify_edges(split(frame, 2), **SAMPLED), expected)


def with_row(*row):
    return partitions(PATH, pd.DataFrame([row], columns=PATH.columns))


@pytest.mark.parametrize(
    ("ddf", "message", "cure", "added"),
    [
        (with_row(2, np.nan, 1.0), "drop that row", lambda ddf: ddf.dropna(), []),
        (with_row(2, 3, np.nan), "give it a number", lambda ddf: ddf.fillna(7), [7]),
        (with_row(2, 3, -7.0), "weight to zero", lambda ddf: ddf.clip(lower=0), []),
        (with_row(2, 3, np.inf), "make it finite", lambda ddf: ddf.clip(upper=7), [7]),
        (
            with_row(2, "x", 7.0),
            r"astype\(str\)",
            lambda ddf: ddf.astype({"source": str, "target": str}),
            [7],
        ),
    ],
)
def test_the_cure_for_a_bad_row(ddf, message, cure, added):
    with pytest.raises(ValueError, match=message):
        sparsify_edges(ddf)
    kept = sparsify_edges(cure(ddf), keep=1)
    assert kept.weight.tolist() == [0.5, 4, *added]
    assert len({*kept.source, *kept.target}) == len(kept) + 1


def test_the_cure_for_unequal_directions():
    with pytest.raises(ValueError, match='symmetrize="sum", "max" or "mean"'):
        sparsify_edges(with_row(2, 1, 2.0))
    for symmetrize, weight in {"sum": 6, "max": 4, "mean": 3}.items():
        assert (
            sparsify_edges(with_row(2, 1, 2.0), symmetrize=symmetrize, keep=1).weight[1] == weight
        )


def test_the_cure_for_overflow():
    ddf = split(pd.concat([PATH, PATH]).assign(weight=1e308), 2)
    with pytest.raises(ValueError, match=r"node 0 add up.*divide all weights"):
        sparsify_edges(ddf)
    assert sparsify_edges(ddf.assign(weight=ddf.weight / 1e308), keep=1).weight.tolist() == [2, 2]


def test_the_cure_for_a_frame_that_changes():
    def changing(name):  # Dask would take two nameless ones for the same.
        labels = iter(range(3, 99))
        return dd.from_map(lambda _: PATH.replace({2: next(labels)}), [name], meta=PATH[:0])

    with pytest.raises(ValueError, match=r"changed between two passes.*persist"):
        sparsify_edges(changing("lazy"))
    assert_same(sparsify_edges(changing("stored").persist(), keep=1), PATH.replace({2: 3}))


def test_the_cure_for_a_pandas_frame():
    with pytest.raises(TypeError, match="straight to sparsify"):
        sparsify_edges(FRAME)
    assert oracle.epsilon(GRAPH, dense(sparsify(FRAME, seed=0), N)) <= 0.5


def test_the_cure_for_verifying_a_budget():
    graph = GRAPH[:8, :8]
    ddf = split(frame_of(graph), 1)
    with pytest.raises(ValueError, match="use spectral_error"):
        sparsify_edges(ddf, edges=16, verify=True)
    kept = sparsify_edges(ddf, edges=16, seed=0)
    error = distributed.spectral_error(ddf, kept, seed=0)
    assert (error.lower, error.upper) == pytest.approx(oracle.extremes(graph, dense(kept, 8)), 0.02)


@pytest.mark.parametrize("cure", [{"driver_edges": 5000}, {"epsilon": 0.8}])
def test_the_cures_for_too_few_driver_edges(cure):
    options = {"epsilon": 0.1, "driver_edges": 0, "seed": 0}
    with pytest.raises(ValueError, match="raise driver_edges= or epsilon="):
        sparsify_edges(split(FRAME, 1), **options)
    kept = sparsify_edges(split(FRAME, 1), **options | cure)
    assert oracle.epsilon(GRAPH, dense(kept, N)) <= (options | cure)["epsilon"]


def test_the_cure_for_a_compared_graph_with_other_labels():
    H = nx.from_pandas_edgelist(PATH.astype({"source": str, "target": str}), edge_attr=True)
    with pytest.raises(ValueError, match=r"'0' is not a node.*by their labels"):
        distributed.spectral_error(split(PATH, 1), H)
    assert distributed.spectral_error(split(PATH, 1), nx.relabel_nodes(H, int)).epsilon < 1e-9
