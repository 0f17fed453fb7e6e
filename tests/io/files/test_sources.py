"""Before any format is parsed: archives, standard streams, formats that are refused, and limits."""

import bz2
import gzip
import io
import lzma
import os
import sys
import tarfile
import tracemalloc
import zipfile

import networkx as nx
import numpy as np
import pytest

from sparsify import read_graph, read_incidence, write_graph
from sparsify._io.files import archives, limits

EDGES = b"a,b\nb,c\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, name="graph", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_incidence(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    "members",
    [
        {"e.csv": EDGES},
        {"d/": "", "d/e.csv": EDGES, "__MACOSX/d/._e.csv": "x", "d/.DS_Store": "x", "README": "x"},
        {"e.graph.gz": gzip.compress(b"3 2\n2\n1 3\n2\n")},
        {"e.net": "*Vertices 3\n*Edges\n1 2\n2 3\n", "e.txt": "About this graph"},
    ],
)
@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_with_one_graph(read, members, method):
    graph = read(zipped(members, method), "a.zip")
    assert (graph.u.tolist(), graph.v.tolist()) == ([0, 1], [1, 2])


def tarred():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("e.csv"))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": EDGES, "b.csv": EDGES}), r"\['a.csv', 'b.csv'\]; unpack"),
        (zipped({}), "holds 0 files"),
        (zipped({"a.csv": EDGES})[:-30], "damaged"),
        (zipped({"a.csv": ""}), "empty"),
        (tarred(), "tar archive"),
        (gzip.compress(gzip.compress(bz2.compress(lzma.compress(EDGES)))), "limit of 3"),
    ],
    ids=lambda value: "",
)
def test_archives_that_are_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "suffix", "text"),
    [
        ("DIMACS", "col", "c a remark\nc\np edge 3 2\ne 1 2\ne 2 3\n"),
        ("DIMACS", "gr", "p sp 3 2\nc arcs\na 1 2 5\na 2 3 6\n"),
        ("DIMACS", "gr", "p tw 3 2\n1 2\n2 3\n"),
        ("TGF", "tgf", "1 first node\n2 b\n3\n#\n1 2 an edge\n2 3\n"),
        ("TGF", "tgf", "1 1\n2 2\n#\n1 2"),
        ("LGL", "lgl", "# 1\n2 5\n3 7\n# 2\n3 4\n"),
        ("LGL", "lgl", "# a\nb\nc\n"),
        ("LGL", "lgl", "# a\nb 0.5\nc 2\n"),
        ("GDF", "gdf", "nodedef>name VARCHAR\na\nb\nedgedef>node1 VARCHAR,node2 VARCHAR\na,b\n"),
        ("UCINET", "dl", "DL N=3\nFORMAT = EDGELIST1\nDATA:\n1 2 5\n"),
        ("UCINET", "dl", "dl\nn 2\ndata:\n0 1\n1 0\n"),
        ("node-link JSON", "json", '{"directed": false, "nodes": [{"id": 0}], "links": []}'),
        ("DOT", "dot", "graph G {\na -- b\n}\n"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_formats_that_are_not_read_are_named(read, name, suffix, text, encoding):
    for file in (f"a.{suffix}", "a.txt"):
        with pytest.raises(ValueError, match=f"{name}.* format, which is not read"):
            read(text.replace("\n", "\r\n").encode(encoding), file)


@pytest.mark.parametrize(("suffix", "text"), [("col", "e 1 2\ne 2 3\n"), ("lgl", "# 1\n2 5\n")])
def test_the_suffix_tells_where_the_contents_cannot(read, suffix, text):
    with pytest.raises(ValueError, match="which is not read"):
        read(gzip.compress(text.encode()), f"a.{suffix}.gz")


@pytest.mark.parametrize(
    "text",
    [
        "PAR1\tGNAQ\nGNAQ\tPLCB1\nPLCB1\tPAR1",
        "1 2\n2 3\n#\n3 1\n",
        "# edges\n1 2\n2 3\n3 1\n",
        "# train\n1 2\n2 3\n# test\n3 1\n",
        "# 1\n1 2\n1 3\n# 2\n2 3\n",
        "# first\na,b\nb,c\n# second\nc,a\n",
        "p edge 3\nedge c 3\nc p 1\n",
        "dl n\nn data\ndata dl\n",
        "<a> <graphml.org>\n<graphml.org> <c>\n<c> <a>\n",
    ],
)
def test_an_edge_list_that_resembles_another_format(read, text):
    graph = read(text)
    assert (graph.n_nodes, graph.n_edges) == (3, 3)


@pytest.mark.parametrize("suffix", ["col", "gr", "dl", "tgf", "lgl"])
def test_an_edge_list_under_the_name_of_another_format(read, suffix):
    assert read("1 2 5\n2 3 6\n", f"a.{suffix}").weights.tolist() == [5, 6]


@pytest.mark.parametrize(
    "pack",
    [
        lambda data: bz2.compress(data) * 1000,
        lambda data: gzip.compress(data) * 1000,
        lambda data: lzma.compress(data, preset=0) * 1000,
        lambda data: gzip.compress(gzip.compress(data) * 1000),
        lambda data: zipped({"a.csv": data * 10}),
    ],
)
def test_expansion_stops_at_the_limit(read, monkeypatch, pack):
    monkeypatch.setattr(
        archives, "check_expansion", lambda *sizes: limits.check_expansion(*sizes, 10**6)
    )
    content = pack(b"1" * 10**6)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="expands to over"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_a_small_file_may_expand_by_any_factor(module):
    text = b"0," * 1_500_000 + b"1"
    assert archives.unpacked(module.compress(text), "a")[0] == text


def test_ordinary_compression_is_not_limited_by_size(monkeypatch):
    monkeypatch.setattr(
        archives, "check_expansion", lambda *sizes: limits.check_expansion(*sizes, 0)
    )
    text = "".join(f"{a} {b}\n" for a, b in np.ndindex(100, 100)).encode()
    assert archives.unpacked(gzip.compress(text), "a.gz")[0] == text


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.net", '*Vertices 2\n1 "'),
        ("a.gml", 'graph [\nname "'),
        ("a.graphml", '<graphml>\n<graph id="'),
        ("a.mtx", "%%MatrixMarket matrix coordinate real general\n"),
        ("a.graph", "2 1\n"),
    ],
)
def test_a_line_over_the_limit(read, name, start):
    with pytest.raises(ValueError, match="line 2 is longer than the limit"):
        read(start + "1" * (limits.MAX_LINE_BYTES + 1), name)


def test_a_large_file_may_stand_on_one_line(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 500)
    for generate in (nx.generate_gml, nx.generate_graphml, nx.generate_gexf):
        assert read(" ".join(generate(nx.path_graph(50)))).n_edges == 49


@pytest.mark.parametrize(
    "text", ["graph [" + " a [" * 10**5, "<graphml>" + "<graph><node>" * 10**5], ids=["gml", "xml"]
)
def test_nesting_over_the_limit(read, text):
    with pytest.raises(ValueError, match="deeper than the limit"):
        read(text)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(EDGES))))
    assert list(read_graph("-").edges) == [("a", "b"), ("b", "c")]


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_standard_output_is_appended_to(capfd, name):
    print("before")
    write_graph(nx.path_graph("ab"), name, format="csv")
    assert capfd.readouterr().out == "before\nsource,target,weight\na,b,1.0\n"


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs names for open pipes")
@pytest.mark.parametrize("kind", ["csv", "graphml", "gexf", "gml", "pajek", "mtx", "npz"])
def test_through_a_pipe(kind):
    source, sink = os.pipe()
    write_graph(nx.path_graph(3), f"/dev/fd/{sink}", format=kind)
    os.close(sink)
    assert list(read_graph(f"/dev/fd/{source}").edges) == [(0, 1), (1, 2)]
    os.close(source)
