"""Awkward tables for `--kernel` and `--project`, each in several dialects."""

import json
import re
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from sparsify import read_graph
from sparsify._cli import main
from sparsify._io.sizes import SAMPLED_BYTES

from ..families import IS_FULL
from ..unformed.cases import projected, rbf

KERNEL = "--kernel rbf --gamma 0.5"
XY = np.array([[0.5, 1.25], [1.5, 0.25], [2.25, 1.5], [0.75, 2.5]])
NAMES = list("abcd")


def _joined(mark, cell=str, ending="\n", encoding="utf-8"):
    def save(rows):
        text = "".join(mark.join(map(cell, row)) + ending for row in rows)
        Path("in.txt").write_bytes(text.encode(encoding))
        return "in.txt"

    return save


def _sheet(rows):
    def value(cell):
        return json.loads(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None

    pd.DataFrame([dict(enumerate(map(value, row))) for row in rows], dtype=object).to_excel(
        "in.xlsx", header=False, index=False
    )
    return "in.xlsx"


DIALECTS = {
    "commas": _joined(","),
    "tabs": _joined("\t", ending="\r\n", encoding="utf-16"),
    "semicolons": _joined(";", lambda cell: cell.replace(".", ","), encoding="utf-8-sig"),
    "quotes": _joined(",", '"{}"'.format),
    "spaces": _joined(" ", lambda cell: cell if cell and " " not in cell else f'"{cell}"'),
    "sheet": _sheet,
}


def pytest_generate_tests(metafunc):
    """The tests take turns with every other dialect, or try them all under SPARSIFY_FULL."""
    if "dialect" in metafunc.fixturenames:
        tests = [name for name in globals() if name.startswith("test_")]
        turn = tests.index(metafunc.function.__name__) % 2
        metafunc.parametrize("dialect", DIALECTS if IS_FULL else list(DIALECTS)[turn::2])


@pytest.fixture
def run(dialect, tmp_path, monkeypatch, capsys):
    """The graph or None, and all that was printed. Rows are set apart by slashes."""
    monkeypatch.chdir(tmp_path)

    def run(rows, flags):
        name = DIALECTS[dialect]([row.split(",") for row in rows.split("/")])
        status = main(["run", name, *shlex.split(flags), "--keep", "1", "-o", "out.csv"])
        return None if status else read_graph("out.csv"), "".join(capsys.readouterr())

    return run


def rows_of(*sides, after=None):
    cells = zip(*sides, *XY.T.tolist(), *([after] if after else []), strict=True)
    return "/".join(",".join(map(str, row)) for row in cells)


def assert_kernel(graph, nodes, points=XY):
    assert set(graph) == set(nodes)
    np.testing.assert_allclose(nx.to_numpy_array(graph, nodes), rbf(points, 0.5))


def edges_of(graph):
    return {(*sorted((a, b)), weight) for a, b, weight in graph.edges(data="weight") if a != b}


@pytest.mark.parametrize(
    ("rows", "nodes", "columns"),
    [
        (f"country,1999,2004/{rows_of(NAMES)}", NAMES, "1999, 2004"),
        (f"2021,2020/{rows_of()}", range(4), "2021, 2020"),
        (f",0,1/{rows_of(NAMES)}", NAMES, "0, 1"),
        (f",7.5,2.5/{rows_of(NAMES)}", NAMES, "7[.,]5, 2[.,]5"),
        (f"city,2020-01,2020-02/{rows_of(NAMES)}", NAMES, "2020-01, 2020-02"),
        (f"ShopID,x,y/{rows_of([70, 5, 31, 9])}", [70, 5, 31, 9], "x, y"),
        (f"Unnamed: 0,x,y/{rows_of([3, 4, 8, 9])}", [3, 4, 8, 9], "x, y"),
        (f"4,2/{rows_of(NAMES)}", NAMES, "1, 2"),
        (f"4,2/{rows_of([7, 1, 30, 2])}", [7, 1, 30, 2], "1, 2"),
        (f"Report for 2020,,/,,/site,x,y/{rows_of(NAMES)}", NAMES, "x, y"),
        (rows_of(["%", "of", "#tag", "7"]), ["%", "of", "#tag", "7"], "1, 2"),
    ],
)
def test_only_coordinates_become_coordinates(run, rows, nodes, columns):
    graph, said = run(rows, KERNEL)
    assert_kernel(graph, nodes)
    assert re.search(rf"^columns +{columns}$", said, re.MULTILINE)


@pytest.mark.parametrize(
    ("rows", "nodes"),
    [
        (rows_of([1, 2, 3, 4]), [1, 2, 3, 4]),
        (rows_of([12, 5, 40, 7]), [12, 5, 40, 7]),
        (f"user_id,sex,x,y/{rows_of([4, 3, 2, 9], 'FMMF')}", [4, 3, 2, 9]),
        (f"site,x,y,plot ID/{rows_of(NAMES, after=[1, 1, 2, 2])}", NAMES),
    ],
)
def test_the_advice_on_columns_gives_the_right_points(run, rows, nodes):
    graph, said = run(rows, KERNEL)
    assert graph is None
    advice = " ".join(re.findall(r"--(?:columns|source) \S+", said))
    assert_kernel(run(rows, f"{KERNEL} {advice}")[0], nodes)


def test_evenly_spaced_numbers_on_top_are_asked_about(run):
    rows = f"400,410,420/{rows_of([0.5] * 4)}"
    assert "--header true" in run(rows, KERNEL)[1]
    assert_kernel(run(rows, f"{KERNEL} --header true")[0], range(4))
    assert len(run(rows, f"{KERNEL} --header false")[0]) == 5


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        (f"site,x,y/{rows_of(NAMES)}/All sites,5,5.5", "'All sites'"),
        (f"site,x,y/{rows_of(NAMES)}/Mean,1.25,1.375", "'Mean'"),
        (f"x,y,both/{rows_of(after=XY.sum(axis=1).tolist())}", '--columns "x,y"'),
    ],
)
def test_totals_are_named(run, rows, named):
    assert re.search(f"warning: .*{named}", run(rows, KERNEL)[1])
    assert "warning" not in run(f"site,x,y/{rows_of(NAMES)}", KERNEL)[1]


def test_incomplete_points_are_dropped_on_request(run):
    rows = f"site,x,y/e,,1/{rows_of(NAMES)}/f,2,NA"
    graph, said = run(rows, KERNEL)
    assert graph is None and "line 2" in said and "--drop-incomplete" in said
    assert_kernel(run(rows, f"{KERNEL} --drop-incomplete")[0], NAMES)


def test_a_slip_in_the_first_point_is_not_taken_for_a_header(run):
    graph, said = run(f"site,x,y/e,1x,1/{rows_of(NAMES)}", KERNEL)
    assert graph is None and "line 2" in said


def test_a_kernel_without_edges_names_gamma(run):
    assert "--gamma" in run("x,y/0,0/90,0/0,90", KERNEL)[1]
    assert len(edges_of(run("x,y/0,0/90,0/0,90", "--kernel rbf")[0])) == 3


CHAIN = {("Ann", "Bob", 1), ("Bob", "Cy", 1)}


@pytest.mark.parametrize(
    ("rows", "flags", "edges"),
    [
        ("who,what/Ann,p/Bob,p/Bob,q/Cy,q", "--project who", CHAIN),
        ("what,who/p,Ann/p,Bob/q,Bob/q,Cy", "--project who", CHAIN),
        ("who,year,what/Ann,2001,p/Bob,2001,p/Bob,2001,q/Cy,2003,q", "--project who", CHAIN),
        (",who,what/0,Ann,p/1,Bob,p/2,Bob,q/3,Cy,q", "--project who", CHAIN),
        ("user,item/1,tea/2,tea/2,jam/3,jam", "--project user", {(1, 2, 1), (2, 3, 1)}),
        (",p,q/Ann,1,0/Bob,1,1/Cy,0,1", "--project 0", CHAIN),
        ("who,p,q/Ann,1,/Bob,1,1/Cy,,1", "--project who", CHAIN),
        (",Ann,Bob,Cy/p,2,0.5,0/q,0,1,1", "--project 1", CHAIN),
        ("1,0,0/1,1,0/0,1,1", "--project 0", {(0, 1, 1), (1, 2, 1)}),
    ],
)
def test_links_and_two_mode_matrices(run, rows, flags, edges):
    assert edges_of(run(rows, flags)[0]) == edges


@pytest.mark.parametrize(
    ("rows", "flags", "named", "cure"),
    [
        ("Ann,p,2019/Bob,p,2019/Bob,q,2021/Cy,q,2021", "--project 0", "--weight none", None),
        (
            "who,lab,what/Ann,A,p/Bob,B,p/Bob,B,q/Cy,A,q",
            "--project who",
            "--target",
            "--target what",
        ),
        ("n_id,who,g_id/1,Ann,7/2,Bob,7/3,Bob,8/4,Cy,8", "--project who", "--target 'g_id'", None),
        ("who,p,q/Ann,2,0/Bob,0.5,1/Cy,0,1", "--project who", '--format "matrix"', None),
    ],
)
def test_doubtful_links_are_asked_about(run, rows, flags, named, cure):
    graph, said = run(rows, flags)
    assert graph is None and named in said
    assert edges_of(run(rows, f"{flags} {cure or named}")[0]) == CHAIN


def test_repeated_links_add_up_with_a_warning_or_count_once(run):
    rows = "who,what/Ann,p/Ann,p/Ann,p/Bob,p/Bob,p"
    graph, said = run(rows, "--project who")
    assert edges_of(graph) == {("Ann", "Bob", 6)} and said.count("warning") == 1
    assert "--repeats" in said
    for repeats, weight in ("once", 1), ("sum", 6):
        graph, said = run(rows, f"--project who --repeats {repeats}")
        assert edges_of(graph) == {("Ann", "Bob", weight)} and "warning" not in said


def test_the_margins_of_a_two_mode_matrix_are_named(run):
    said = run(",p,q,All/Ann,1,0,1/Bob,1,1,2/Cy,0,1,1/All,2,2,4", "--project 0")[1]
    assert "the row 'All'" in said and "the column 'All'" in said


def test_baskets_are_told_to_list_one_link_per_row(run):
    graph, said = run("milk,tea,jam/milk,jam/tea/milk,tea", "--project 0")
    assert graph is None and "one link per row" in said


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(name, flags):
        assert main(["run", name, *shlex.split(flags), "--keep", "1", "-o", "out.csv"]) == 0
        return read_graph("out.csv")

    return read


@pytest.mark.parametrize("delimiter", ["", "--delimiter ::"])
def test_double_colons(read, delimiter):
    Path("in.dat").write_text("1::7::5::978300760\n2::7::3::978302109\n3::8::3::978301968\n")
    graph = read("in.dat", f"--project 0 --target 1 --weight 2 {delimiter}")
    assert edges_of(graph) == {(1, 2, 15)}


def test_tabs_that_only_line_numbers_up(read):
    Path("in.txt").write_text("0.5\t\t1.25\n1.5\t0.25\n2.25\t1.5\n0.75\t\t\t2.5\n")
    assert_kernel(read("in.txt", KERNEL), range(4))
    Path("in.txt").write_text("0.5\t\t1.25\n\t1.5\t0.25\n2.25\t1.5\t1\n")
    assert main(["run", "in.txt", *KERNEL.split(), "-o", "out.csv"]) == 1


def test_words_that_are_signs(read):
    words = ['"', "#", "the", ","]
    Path("in.txt").write_text(
        "".join(f"{w} {x} {y}\n" for w, (x, y) in zip(words, XY, strict=True))
    )
    assert_kernel(read("in.txt", KERNEL), words)


def test_points_in_parquet(read):
    pd.DataFrame({"who": NAMES, "x": XY[:, 0], "y": XY[:, 1]}).to_parquet("in.parquet")
    assert_kernel(read("in.parquet", KERNEL), NAMES)


@pytest.mark.parametrize("name", ["in.npy", "in.npz", "in.mtx"])
def test_a_stored_biadjacency_matrix(read, name):
    links = np.random.default_rng(0).integers(3, size=(6, 4))
    save = {"in.npy": np.save, "in.npz": sparse.save_npz, "in.mtx": io.mmwrite}[name]
    save(name, links if name == "in.npy" else sparse.coo_array(links))
    for side, matrix in enumerate((links, links.T)):
        found = nx.to_numpy_array(read(name, f"--project {side}"), range(len(matrix)))
        np.testing.assert_allclose(found, projected(matrix))


def test_a_long_table_of_links_takes_the_quick_way_to_the_same_graph(read):
    rng = np.random.default_rng(0)
    users, items = rng.integers(30, size=32_000), rng.integers(10_000, size=32_000)
    pd.DataFrame({"item": [f"i{x}" for x in items], "user": users}).to_csv("in.csv", index=False)
    assert Path("in.csv").stat().st_size > SAMPLED_BYTES
    found = nx.to_numpy_array(read("in.csv", "--project user --repeats sum"), range(30))
    np.testing.assert_allclose(
        found, projected(sparse.coo_array((users * 0 + 1, (users, items))).toarray())
    )


def test_the_summary_of_a_large_projection_does_not_count_its_pairs(read, monkeypatch, capsys):
    monkeypatch.setattr("sparsify._cli.summary._MOST_COUNTED_PAIRS", 10)
    np.save("in.npy", np.random.default_rng(0).random((300, 4)) < 0.5)
    assert main(["run", "in.npy", "--project", "0", "-o", "out.csv", "--json"]) == 0
    bound = json.loads(capsys.readouterr().out)["edges_before_at_most"]
    assert np.count_nonzero(projected(np.load("in.npy"))) // 2 <= bound <= 300 * 299 // 2
