"""Every format: round trips, other programs' files, hostile headers, and safe writing."""

import csv
import io
import os
import pickle
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io as matrix_io
from scipy import sparse

from sparsify import read_graph, read_incidence, write_graph
from sparsify._io.tables import edge_lists

from .test_edge_lists import weights_of

LABELLED = ["csv", "tsv", "txt", "graphml", "gexf", "gml", "net", "parquet"]
NUMBERED = ["mtx", "npz", "mat", "graph"]
AWKWARD = ["NA", "007", "1e5", "7", "=1+1", "@x", "-x", "'007", "#tag", " a", "b ", "", "a,b;c"]
AWKWARD += ['say "hi"', "<b>&amp;", "back\\slash", "Zoë 究", "source", "target", "SEPT2", "[]"]


def round_trip(graph, path):
    write_graph(graph, path)
    return read_graph(path)


@pytest.mark.parametrize("compression", ["", ".gz", ".bz2"])
@pytest.mark.parametrize("suffix", LABELLED + NUMBERED)
def test_weights_loops_and_isolated_nodes_survive(tmp_path, suffix, compression):
    graph = nx.Graph()
    graph.add_nodes_from([4, 0, 1, 3, 2])
    graph.add_weighted_edges_from([(0, 1, 1 / 3), (3, 1, 1e-300), (2, 3, 1.7e9), (2, 2, 5)])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        back = round_trip(graph, tmp_path / f"graph.{suffix}{compression}")
    assert len(caught) == (2 if suffix == "graph" else 0)
    if suffix == "graph":
        graph.remove_edge(2, 2)
    assert set(back) == set(graph)
    assert weights_of(back) == weights_of(graph)


@pytest.mark.parametrize("labels", [AWKWARD, ["1", "2", "30"], [-5, 2**70, 3], []])
@pytest.mark.parametrize("suffix", LABELLED)
def test_labels_survive(tmp_path, suffix, labels):
    labels = [label for label in labels if label != 2**70 or suffix != "parquet"]
    graph = nx.path_graph(labels)
    back = round_trip(graph, tmp_path / f"graph.{suffix}")
    assert set(back) == set(labels)
    assert weights_of(back) == dict.fromkeys(weights_of(graph), 1)


@given(
    st.lists(st.text("01 '\",;#=\t\n\r\ufeffe.é", max_size=4), min_size=2, max_size=6, unique=True)
)
def test_any_text_survives_csv(tmp_path_factory, labels):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        back = round_trip(nx.path_graph(labels), tmp_path_factory.getbasetemp() / "any.csv")
    assert list(back) == labels


def test_a_spreadsheet_sees_text(tmp_path):
    write_graph(
        nx.path_graph(["=1+1", "+1", "-x", "@x", "007", "1e5", "1/2", "MARCH1", "x"]),
        path := tmp_path / "a.csv",
    )
    _, *rows = csv.reader(io.StringIO(path.read_text()))
    assert [row[0][0] for row in rows] == ["'"] * 8


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "gml"])
def test_attributes_survive(tmp_path, suffix):
    graph = nx.Graph([("a", "b", {"strength": np.float32(2), "kind": "x"})])
    graph.add_node("a", age=np.int64(3), friends=["b"])
    with pytest.warns(UserWarning, match=r"cannot hold the attributes \['friends'\]"):
        write_graph(graph, path := tmp_path / f"graph.{suffix}", weight="strength")
    back = read_graph(path)
    assert (back.nodes["a"]["age"], back["a"]["b"]["kind"], back["a"]["b"]["weight"]) == (3, "x", 2)


@pytest.mark.parametrize(
    ("suffix", "write", "read"),
    [
        ("graphml", nx.write_graphml, nx.read_graphml),
        ("gexf", nx.write_gexf, nx.read_gexf),
        ("gml", nx.write_gml, nx.read_gml),
        ("net", nx.write_pajek, nx.read_pajek),
        ("txt", nx.write_edgelist, nx.read_weighted_edgelist),
        (
            "parquet",
            lambda graph, path: nx.to_pandas_edgelist(graph).to_parquet(path),
            lambda path: nx.from_pandas_edgelist(pd.read_parquet(path), edge_attr=True),
        ),
    ],
)
def test_other_programs_agree(tmp_path, suffix, write, read):
    graph, path = nx.les_miserables_graph(), tmp_path / f"graph.{suffix}"
    write(graph, path)
    assert weights_of(read_graph(path.rename(tmp_path / "no telling"))) == weights_of(graph)
    write_graph(graph, path)
    assert weights_of(read(path)) == weights_of(graph)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.mtx",
            "%MatrixMarket matrix coordinate real symmetric \r\n%\r\n\r\n3 3 2\r\n2 1 5\r\n3 2 1",
        ),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate integer general\n3 3 4\n1 2 5\n2 1 5\n2 3 1\n3 2 1\n",
        ),
        ("a.mtx", "%%MatrixMarket matrix array real symmetric\n3 3\n0\n5\n0\n0\n1\n0\n"),
        ("a.graph", "% remark\n4 2 011 2\n9 9 2 5\n9 9 1 5 3 1 \n9 9 2 1\n9 9\n"),
        ("a.net", "*Vertices 3\n1 0\n2 1\n3 2\n*Arcs\n1 2 5 c Blue\n2 1 5\n*Edgeslist\n2 3\n"),
        (
            "a.gml",
            "graph [ node [id 0] node [id 1] node [id 2] edge [source 0 target 1 Weight 2]"
            " edge [source 0 target 1 Weight 3] edge [source 1 target 2] ]",
        ),
        (
            "a.xml",
            '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="w" for="edge" '
            'attr.name="weight" attr.type="double"><default>5</default></key><graph>'
            '<edge source="0" target="1"/><edge source="1" target="2"><data key="w">1</data></edge>'
            "</graph></graphml>",
        ),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_dialects(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    assert weights_of(read_graph(tmp_path / name)) == {(0, 1): 5, (1, 2): 1}


def test_matlab_variables(tmp_path):
    matrix, path = sparse.csc_matrix([[0, 2.0], [2, 0]]), tmp_path / "a.mat"
    matrix_io.savemat(path, {"Problem": {"A": matrix, "id": 7}, "labels": np.arange(2)})
    assert weights_of(read_graph(path)) == {(0, 1): 2}
    matrix_io.savemat(path, {"A": matrix, "B": 3 * matrix.toarray()})
    with pytest.raises(ValueError, match="variable="):
        read_graph(path)
    assert weights_of(read_graph(path, variable="B")) == {(0, 1): 6}


@pytest.mark.filterwarnings("ignore:.*spmatrix:DeprecationWarning")  # Of the test's own mmread.
def test_numbering_the_nodes_is_announced(tmp_path):
    with pytest.warns(UserWarning, match="no labels"):
        write_graph(nx.path_graph("abc"), tmp_path / "a.mtx")
    assert matrix_io.mmread(tmp_path / "a.mtx").toarray()[1].tolist() == [1, 0, 1]


def npz(**arrays):
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


def npz_with_a_false_header():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
    with (
        zipfile.ZipFile(stream := io.BytesIO(), "w") as archive,
        archive.open("a.npy", "w") as member,
    ):
        np.lib.format.write_array_header_1_0(member, header)
    return stream.getvalue()


BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mtx", BANNER + "2000000000 2000000000 1\n1 2 1\n", "limit of 1,000,000"),
        ("a.mtx", BANNER + "3 3 999999999999\n1 2 1\n", "limit"),
        ("a.mtx", "%%MatrixMarket matrix array real general\n900000 900000\n1\n", "limit"),
        ("a.graph", "2000000000 1\n2\n1\n", "limit of 1,000,000"),
        ("a.net", "*Vertices 2000000000\n*Edges\n1 2\n", "limit of 1,000,000"),
        ("a.npz", npz(format="coo", shape=[10**12] * 2, data=[1], row=[0], col=[1]), "limit"),
        ("a.npz", npz_with_a_false_header(), "limit"),
        ("a.npz", npz(format="csr", shape=[2, 2], data=[1], indices=[9], indptr=[0, 1, 1]), "< 2"),
        ("a.mtx", BANNER + "% remark\n3 3 2\n1 2 1\n1 3 0,5\n", "line 5 "),
        ("a.mtx", BANNER + "% remark\n3 3 2\n1 2 1\n1 9 1\n", "(?i)line 5|exceeds"),
        ("a.mtx", BANNER + "3 3 2\n1 2 1\n", "cannot read this as Matrix Market"),
        ("a.mtx", BANNER + "2 3 1\n1 2 1\n", "square"),
        ("a.mtx", BANNER + "2 2 2\n1 2 1\n2 1 3\n", "symmetrize="),
        ("a.mtx", BANNER + "2 2 4\n1 1 1\n1 2 -1\n2 1 -1\n2 2 1\n", "Laplacian"),
        ("a.graph", "3 2\n2\n1 x\n2\n", "line 3 "),
        ("a.graph", "3 2\n2\n1 3\n", "cut short"),
        ("a.net", "*Vertices 2\n*Edges\n1 2 heavy\n", "line 3 "),
        ("a.graphml", "<graphml>\n<graph>\n</graphml>", "line 3"),
        ("a.graphml", '<!DOCTYPE graphml [<!ENTITY a "aa">]><graphml/>', "entities"),
        ("a.csv.gz", b"\x1f\x8b\x08\x00", "damaged"),
        ("a.parquet", b"PAR1 and no more", "Parquet"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "-v7"),
        ("a.mat", b"MATLAB 5.0 MAT-file", "cannot read this as .mat"),
        ("a.json", '{"nodes": [], "links": []}', "JSON"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "neither text nor"),
        ("a.csv", "", "empty"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "bytes",
)
def test_refusals(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(ValueError, match=message):
        read_incidence(tmp_path / name)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    trap = Trap(str(tmp_path / "sprung"))
    for name, content in [("a.npz", pickle.dumps(trap)), ("b.npz", npz(edges=np.array([trap])))]:
        (tmp_path / name).write_bytes(content)
        with pytest.raises(ValueError, match="pickle"):
            read_graph(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (path := tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(edge_lists, "write_rows", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_graph(nx.path_graph(3), path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_link_and_permissions_are_kept(tmp_path):
    (path := tmp_path / "a.csv").touch(0o640)
    (link := tmp_path / "link.csv").symlink_to(path)
    write_graph(nx.path_graph(3), link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777, len(read_graph(path))) == (
        True,
        0o640,
        3,
    )


@pytest.mark.parametrize(
    ("labels", "name", "message"),
    [
        ([1, "1"], "a.csv", "both be written"),
        (["a\x01", "b"], "a.graphml", "XML cannot hold"),
        (["a\nb", "c"], "a.txt", "line break"),
        ([1, 2], "a.docx", "does not tell the format"),
    ],
)
def test_what_cannot_be_written(tmp_path, labels, name, message):
    with pytest.raises(ValueError, match=message):
        write_graph(nx.path_graph(labels), tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "options"),
    [
        ("ca-HepPh.txt.gz", 12_008, 118_489, {}),
        ("wiki-Vote.txt", 7_115, 100_762, {"symmetrize": "max"}),
        ("out.opsahl-usairport", 1_574, 17_215, {"symmetrize": "sum"}),
        ("foodweb-baydry.konect", 128, 2_106, {"symmetrize": "mean"}),
        ("web-polblogs.mtx", 643, 2_280, {}),
        ("chesapeake.mtx", 39, 170, {}),
        ("lesmis.graph", 77, 254, {}),
        ("power.graph", 4_941, 6_594, {}),
        ("quakers-network.graphml", 96, 162, {}),
        ("sp_school_day1.gexf.gz", 236, 5_899, {"weight": "duration"}),
    ],
)
def test_published_files(name, nodes, edges, options):
    if not (path := Path(os.environ.get("SPARSIFY_FORMATS", ""), name)).exists():
        pytest.skip("set SPARSIFY_FORMATS to a folder of published graph files")
    graph = read_incidence(path, **options)
    assert (graph.n_nodes, graph.n_edges) == (nodes, edges)
    assert name != "ca-HepPh.txt.gz" or set(graph.weights) == {1}
    if options:
        with (
            warnings.catch_warnings(),
            pytest.raises((ValueError, UserWarning), match=next(iter(options))),
        ):
            warnings.simplefilter("error")
            read_incidence(path)
