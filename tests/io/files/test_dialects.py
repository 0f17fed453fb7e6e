"""Any graph, as any library saves it, reads back equal, raises or warns. It never just differs."""

import csv
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy import io as matrix_io
from scipy import sparse

from sparsify import read_graph

igraph = pytest.importorskip("igraph")

WORDS = ["a", "b", "u", "v", "w", "NA", "x1", "Zoë", "007", "G|1", "G|2", "p,q", "r;s", "1.5"]
PHRASES = ["New York", "Los Angeles", "Oak, red", "node 1", "node 2", 'say "hi"', "x"]
DELIMITERS = st.sampled_from(",;\t| ")


@st.composite
def graphs(draw, labels):
    """Of four nodes or more: a smaller matrix of whole numbers can be, byte for byte, a list."""
    nodes = draw(labels)
    pairs = [(a, b) for at, a in enumerate(nodes) for b in nodes[at + draw(st.integers(0, 1)) :]]
    weights = draw(st.sampled_from([st.integers(1, 9), st.floats(1e-6, 1e6)]))
    graph = nx.empty_graph(nodes)
    for a, b in draw(st.lists(st.sampled_from(pairs), min_size=1, max_size=9, unique=True)):
        graph.add_edge(a, b, weight=draw(weights))
    return graph


def some(labels):
    return st.lists(labels, min_size=4, max_size=6, unique=True)


COUNTED = st.integers(4, 6).map(lambda n: list(range(n)))
UNSPACED = COUNTED | some(st.integers(0, 30)) | some(st.sampled_from(WORDS))
ANY = UNSPACED | some(st.sampled_from(WORDS + PHRASES))


def csv_dialect(draw):
    return {
        "sep": draw(DELIMITERS),
        "decimal": draw(st.sampled_from(".,")),
        "quoting": draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])),
        "lineterminator": draw(st.sampled_from(["\n", "\r\n"])),
        "encoding": draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])),
    }


def pandas_edges(draw, path):
    graph = draw(graphs(ANY))
    names = draw(st.sampled_from([["source", "target", "weight"], ["p", "q", "Weight"], None]))
    frame = pd.DataFrame(list(graph.edges(data="weight")), columns=names)
    header, index = draw(st.sampled_from([(True, True), (True, False), (False, False)]))
    dialect = csv_dialect(draw)
    # Between spaces and above whole numbers, the header 0 1 2 is the most usual of first edges.
    header = header and bool(names or index or dialect["sep"] != " ")
    frame.to_csv(path, header=header, index=index, **dialect)
    return graph


def pandas_matrix(draw, path):
    header, index = draw(st.booleans()), draw(st.booleans())
    graph = draw(graphs(ANY if header or index else COUNTED))
    frame = nx.to_pandas_adjacency(graph, dtype=draw(st.sampled_from([float, object])))
    corner = draw(st.sampled_from([None, False, "node"]))
    frame.to_csv(path, header=header, index=index, index_label=corner, **csv_dialect(draw))
    return graph


def numpy_arrays(draw, path):
    graph = draw(graphs(COUNTED))
    array = draw(st.sampled_from([nx.to_numpy_array(graph), list(graph.edges(data="weight"))]))
    with path.open("wb") as stream:
        if style := draw(st.sampled_from(["%.18e", "%.17g", "%25.17g", None])):
            np.savetxt(stream, array, style, draw(DELIMITERS))
        else:
            np.save(stream, array)
    return graph


def scipy_matrices(draw, path):
    graph = draw(graphs(COUNTED))
    matrix = nx.to_scipy_sparse_array(graph, format=draw(st.sampled_from(["csr", "csc", "coo"])))
    writers = [
        matrix_io.mmwrite,
        sparse.save_npz,
        lambda stream, matrix: matrix_io.mmwrite(stream, matrix.toarray()),
        lambda stream, matrix: matrix_io.savemat(stream, {"A": matrix}),
    ]
    with path.open("wb") as stream:
        draw(st.sampled_from(writers))(stream, matrix)
    return graph


def networkx_files(draw, path):
    write = draw(st.sampled_from([nx.write_edgelist, nx.write_weighted_edgelist, None]))
    if write is None:
        graph = draw(graphs(ANY))
        draw(st.sampled_from([nx.write_graphml, nx.write_gexf, nx.write_gml]))(graph, path)
        return graph
    graph, delimiter = draw(graphs(UNSPACED)), draw(DELIMITERS)
    graph = nx.relabel_nodes(graph, lambda x: x.replace(delimiter, "_") if x in WORDS else x)
    write(graph, path, delimiter=delimiter)
    return graph


def igraph_files(draw, path):
    kind = draw(st.sampled_from(["ncol", "gml", "graphml", "pajek", "edgelist", "adjacency"]))
    graph = draw(graphs(UNSPACED if kind == "ncol" else COUNTED))
    graph = nx.relabel_nodes(graph, {"Zoë": "Zoe"})  # igraph writes only ASCII in NCOL.
    other = igraph.Graph.from_networkx(graph, vertex_attr_hashable="node")
    del other.vs["node"]
    if kind == "ncol":
        other.vs["name"] = list(map(str, graph))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {"attribute": "weight"} if kind == "adjacency" else {}
        other.write(str(path), kind, **options)
    if kind == "edgelist":
        nx.set_edge_attributes(graph, 1, "weight")
    names = {"graphml": "n{}".format, "pajek": lambda node: node + 1}
    return nx.relabel_nodes(graph, names.get(kind, lambda node: node))


def by_text(graph):
    return {frozenset(map(str, ends)): x for *ends, x in graph.edges(data="weight")}


@pytest.mark.parametrize(
    "save",
    [pandas_edges, pandas_matrix, numpy_arrays, scipy_matrices, networkx_files, igraph_files],
)
def test_no_silent_difference(tmp_path, save):
    path, outcomes = tmp_path / "graph", []

    @seed(14)
    @settings(max_examples=60, deadline=None, database=None)
    @given(st.data())
    def check(data):
        graph = save(data.draw, path)
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            try:
                found = read_graph(path)
            except (ValueError, UserWarning):
                outcomes.append(False)
                return
        outcomes.append(True)
        assert by_text(found) == pytest.approx(by_text(graph), rel=1e-12), path.read_bytes()

    check()
    assert np.mean(outcomes) > 0.6  # Refusing everything would be no merit.
