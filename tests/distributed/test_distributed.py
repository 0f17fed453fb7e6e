import json
import os
import socket
import time
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_task_stream, get_worker
from scipy.linalg import block_diag

from sparsify import KernelGraph, distributed, read_graph, sparsify
from sparsify._cli import main, parts
from sparsify._io.files.options import Options
from sparsify.distributed import sparsify_edges

from .. import families, oracle

RNG = np.random.default_rng


def frame_of(graph, seed=0):
    frame = pd.DataFrame(
        dict(zip(("source", "target", "weight"), oracle.edges_of(graph), strict=True))
    )
    return frame.sample(frac=1, random_state=seed, ignore_index=True)


def partitions(*frames):
    return dd.from_map(lambda number: frames[number], range(len(frames)), meta=frames[0][:0])


def split(frame, count=4):
    return dd.from_pandas(frame.reset_index(drop=True), count)


def dense(frame, n):
    matrix = np.zeros((n, n))
    np.add.at(matrix, (frame.iloc[:, 0], frame.iloc[:, 1]), frame.iloc[:, 2])
    return matrix + matrix.T


def edges_of(frame):
    return {frozenset(ends): weight for *ends, weight in frame.itertuples(index=False)}


DUMBBELL = block_diag(families.clique(150), families.clique(150))
DUMBBELL[149, 150] = DUMBBELL[150, 149] = 1


@pytest.mark.parametrize("family", families.some(0))
def test_epsilon_holds_against_the_whole_graph_after_two_stages(family):
    graph = family(350, RNG(1))
    frame = frame_of(graph)
    kept = sparsify_edges(split(frame), epsilon=0.6, driver_edges=int(0.7 * len(frame)), seed=0)
    assert kept.attrs["passes"] == (3 if len(frame) > 16 * len(graph) else 2)
    assert oracle.epsilon(graph, dense(kept, len(graph))) <= 0.6
    assert edges_of(kept).keys() <= edges_of(frame).keys()


@pytest.mark.parametrize("family", [families.dumbbell, families.kernel])
def test_verifying_holds_epsilon_with_fewer_edges(family):
    graph = family(300, RNG(0))
    ddf, options = split(frame_of(graph), 2), {"driver_edges": 14_000, "seed": 0}
    verified = sparsify_edges(ddf, certify=True, **options)
    assert oracle.epsilon(graph, dense(verified, 300)) <= 0.5
    assert len(verified) < len(sparsify_edges(ddf, **options))


def test_verifying_catches_an_estimate_that_was_too_low(monkeypatch):
    monkeypatch.setattr("sparsify._sparsifier.driver.error_of_stand_in", lambda *_: 0.001)
    ddf, options = split(frame_of(DUMBBELL), 1), {"epsilon": 0.4, "driver_edges": 0, "seed": 0}
    assert oracle.epsilon(DUMBBELL, dense(sparsify_edges(ddf, **options), 300)) > 0.4
    assert oracle.epsilon(DUMBBELL, dense(sparsify_edges(ddf, verify=True, **options), 300)) <= 0.4


def test_a_graph_that_the_driver_can_hold_needs_no_more_edges_than_in_memory():
    kept = sparsify_edges(split(frame_of(DUMBBELL)), seed=0)
    assert kept.attrs["first_stage_error"] == 0
    assert len(kept) <= 1.1 * len(oracle.edges_of(sparsify(DUMBBELL, seed=0))[0])


@pytest.mark.parametrize("seed", range(8 if families.IS_FULL else 4))
def test_a_lone_bridge_survives_at_its_own_weight_among_empty_and_skewed_partitions(seed):
    frame = frame_of(DUMBBELL, seed)
    is_bridge = (frame.source < 150) & (frame.target >= 150)
    rest = frame[~is_bridge]
    pieces = [frame[:0], rest[:7], rest[7:], frame[:0]]
    pieces[seed % 4] = pd.concat([pieces[seed % 4], frame[is_bridge]])
    kept = sparsify_edges(partitions(*pieces), edges=2400, driver_edges=0, seed=seed)
    assert (len(kept), kept.attrs["passes"]) == (2400, 3)
    assert kept.attrs["survivors"] < len(frame) / 2
    assert edges_of(kept)[frozenset([149, 150])] == pytest.approx(1, abs=0.02)
    assert oracle.epsilon(DUMBBELL, dense(kept, 300)) < 0.8


def test_the_passes_are_as_many_as_it_says():
    reads, frame = [], frame_of(DUMBBELL)

    def read(number):
        reads.append(number)
        return frame[number::3]

    ddf = dd.from_map(read, range(3), meta=frame[:0])
    sparsify_edges(ddf, keep=0.1, driver_edges=0, seed=0)
    assert sorted(reads) == [0, 0, 0, 1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize("rename", [lambda node: node * 2**50 - 7, "n{:03}".format])
def test_ids_only_name_the_nodes(rename):
    frame, options = frame_of(DUMBBELL), {"edges": 2000, "driver_edges": 0, "seed": 0}

    def renamed(each):
        return pd.DataFrame(
            {"w8": each.weight, "b": each.target.map(rename), "a": each.source.map(rename)}
        )

    kept = sparsify_edges(split(renamed(frame)), source="a", target="b", weight="w8", **options)
    expected = renamed(sparsify_edges(split(frame), **options))
    pd.testing.assert_frame_equal(kept, expected[["a", "b", "w8"]])


@pytest.mark.parametrize("symmetrize", [None, "sum", "max", "mean"])
@pytest.mark.parametrize(
    "rows",
    [
        "a,b,1 b,c,2 a,b,3 c,c,5 c,d,0",
        "a,b,1 b,c,2 c,b,2 b,a,1",
        "a,b,1 c,b,2 a,c,4 c,b,2",
        "a,b,1 a,b,2 c,b,2 b,a,3 c,c,1",
        "a,b,1 c,b,2 b,a,3",
    ],
)
def test_repeats_and_directions_are_read_as_in_a_file(rows, symmetrize, tmp_path):
    (path := tmp_path / "edges.csv").write_text("\n".join(["source,target,weight", *rows.split()]))
    ddf = split(pd.read_csv(path), 3)
    if symmetrize is None and rows == "a,b,1 c,b,2 b,a,3":
        with pytest.raises(
            ValueError, match=r"\('a', 'b'\).*unequal weights, 1 and 3.*symmetrize="
        ):
            sparsify_edges(ddf)
        return
    expected = read_graph(path, symmetrize=symmetrize).edges(data="weight")
    kept = sparsify_edges(ddf, edges=9, symmetrize=symmetrize)
    assert edges_of(kept) == {frozenset((u, v)): weight for u, v, weight in expected}


def untidy_dumbbell():
    """Some edges are split over two rows, and some listed both ways."""
    frame = frame_of(DUMBBELL)
    mirrored = frame[:5000].set_axis(["target", "source", "weight"], axis=1)
    frame.loc[:2999, "weight"] = 0.5
    return pd.concat([frame, mirrored, frame[:3000]], ignore_index=True)


def test_an_untidy_listing_is_sampled_as_the_graph_that_it_means():
    kept = sparsify_edges(split(untidy_dumbbell()), epsilon=0.6, driver_edges=16_000, seed=0)
    assert (kept.attrs["rows"], kept.attrs["passes"]) == (22_351, 4)
    assert oracle.epsilon(DUMBBELL, dense(kept, 300)) <= 0.6


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((3, 4, -1.0), r"\(3, 4\) in partition 2, row 1, has a negative weight"),
        ((3, 4, np.nan), "partition 2, row 1, has a NaN"),
        ((3, 4, "x"), "partition 2, row 0, has the non-numeric"),  # Dask makes all text.
        ((3, None, 1.0), "partition 2, row 1 has no target"),
        ((3, "four", 1.0), "several types"),
    ],
)
def test_a_bad_row_is_reported_with_its_partition(row, message):
    good = pd.DataFrame({"source": [1], "target": [2], "weight": [1.0]})
    bad = pd.DataFrame([(1, 2, 1.0), row], columns=good.columns)
    with pytest.raises(ValueError, match=message):
        sparsify_edges(partitions(good, good, bad))


def test_refusals_and_no_edges():
    frame = frame_of(DUMBBELL)
    with pytest.raises(TypeError, match="straight to sparsify"):
        sparsify_edges(frame)
    with pytest.raises(ValueError, match="raise driver_edges="):
        sparsify_edges(split(frame), epsilon=0.05, driver_edges=0, seed=0)
    with pytest.raises(ValueError, match="spanning forest of 299"):
        sparsify_edges(split(frame), edges=100, seed=0)
    assert list(sparsify_edges(partitions(frame[:0]))) == ["source", "target", "weight"]


@pytest.mark.parametrize("family", [families.dumbbell, families.nested_clusters])
def test_the_measurement_by_distributed_products(family):
    graph = family(120, RNG(0))
    sample = sparsify(graph, edges=900, seed=0)
    error = distributed.spectral_error(split(frame_of(graph), 2), frame_of(sample), seed=0)
    assert (error.lower, error.upper) == pytest.approx(oracle.extremes(graph, sample), rel=0.02)


def test_the_measurement_sees_splits_and_joins():
    path, apart = (
        pd.DataFrame({"u": [0, 2, 1][:count], "v": [1, 3, 2][:count]}) for count in (3, 2)
    )
    split_error = distributed.spectral_error(split(path, 1), apart)
    assert (split_error.lower, split_error.upper) == pytest.approx((0, 1))
    joined_error = distributed.spectral_error(split(apart, 1), path)
    assert (joined_error.lower, joined_error.upper) == pytest.approx((1, np.inf))


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_parts_on_the_command_line(suffix, tmp_path, capsys):
    frame, output = frame_of(DUMBBELL[100:200, 100:200]), str(tmp_path / "out.csv")
    (folder := tmp_path / "edges").mkdir()
    (folder / "_SUCCESS").touch()
    for number, part in enumerate([frame[:0], frame[:1000], frame[1000:]]):
        getattr(part, f"to_{suffix}")(folder / f"{number}.{suffix}", index=False)
    assert main(["run", f"{folder}/*.{suffix}", "-o", output, "--edges", "900", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["edges_before"], summary["edges_after"]) == (2451, 900)
    assert main(["compare", str(folder), output, "--json"]) == 0
    true = oracle.epsilon(dense(frame, 100), dense(pd.read_csv(output), 100))
    assert json.loads(capsys.readouterr().out)["epsilon"] == pytest.approx(true, abs=0.03)


def test_text_parts_are_read_as_one_file_would_be(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("1,2,5\n")
    (tmp_path / "b.csv").write_text("Source;Target;Weight\n2;007;0,5\n")
    arguments = ["run", f"{tmp_path}/?.csv", "-o", output := str(tmp_path / "out.tsv")]
    assert main(arguments) == 0
    assert sorted(read_graph(output).degree(weight="weight")) == [
        ("007", 0.5),
        ("1", 5),
        ("2", 5.5),
    ]
    (tmp_path / "c.csv").write_text("1,2,5\n1,3,-5\n")
    assert main(arguments) == 1
    assert "c.csv: edge (1, 3) on line 2 has a negative" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.parquet"])
def test_the_columns_of_a_part_are_told_by_its_start(name, tmp_path):
    """The last row is faulty, so reading the whole part would raise."""
    frame = pd.DataFrame({"kind": "x" * 60, "to": range(20_000), "from": 7.0, "weight": 0.5})
    frame.loc[19_999, "from"] = np.nan
    save = frame.to_parquet if name.endswith("parquet") else frame.to_csv
    save(tmp_path / name, index=False)
    assert parts.columns_of_parts([tmp_path / name], None, Options()) == ["from", "to", "weight"]


@pytest.mark.parametrize("packing", ["zip", "utf-16", "misnamed"])
def test_the_columns_of_a_part_that_cannot_be_cut_short(packing, tmp_path):
    frame = pd.DataFrame({"to": ["a", "b"], "from": "c", "weight": 0.5})
    path = tmp_path / ("a.csv.xz" if packing == "misnamed" else "a.csv")
    compression = "zip" if packing == "zip" else None
    encoding = "utf-16" if packing == "utf-16" else "utf-8"
    frame.to_csv(path, index=False, compression=compression, encoding=encoding)
    assert parts.columns_of_parts([path], None, Options()) == ["from", "to", "weight"]


def test_a_scheduler_that_does_not_answer(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("1,2\n")
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main(["run", str(tmp_path), "-o", str(tmp_path / "b.csv"), "--scheduler", address])
    assert "no Dask scheduler answers" in capsys.readouterr().err


def lose_this_worker(is_a_process):
    time.sleep(0.2)
    if is_a_process:
        os._exit(1)
    worker = get_worker()
    worker.loop.add_callback(worker.close, executor_wait=False)
    while worker.status.name != "closed":
        time.sleep(0.01)


def is_on_a_worker():
    try:
        get_worker()
    except ValueError:
        return False
    return True


# Workers in processes of their own spend most of their time on imports. Those in threads also
# send everything through sockets.
@pytest.mark.parametrize("processes", [False, True] if families.IS_FULL else [False])
def test_any_scheduler_gives_the_same_result_even_if_a_worker_dies(processes, tmp_path):
    frame, options = untidy_dumbbell(), {"edges": 2400, "driver_edges": 0, "seed": 0}
    tidy, log = frame_of(DUMBBELL), tmp_path / "reads"
    tidy.to_parquet(tmp_path / "edges.parquet")

    def read(number):
        if number == 2 and is_on_a_worker():
            with log.open("a") as stream:
                stream.write("x")
            if Path(log).read_text() == "xxx":  # In the last pass, with results in its memory.
                lose_this_worker(processes)
        return tidy[number::6]

    fragile = dd.from_map(read, range(6), meta=tidy[:0])
    expected = [sparsify_edges(each, **options) for each in (fragile, split(frame))]
    with dask.config.set(scheduler="synchronous"):
        pd.testing.assert_frame_equal(
            sparsify_edges(fragile, **options), expected[0], check_exact=True
        )
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=processes, protocol="tcp://", **settings) as cluster:
        with Client(cluster):
            for each, local in zip((fragile, split(frame)), expected, strict=True):
                pd.testing.assert_frame_equal(
                    sparsify_edges(each, **options), local, check_exact=True
                )
        assert log.read_text() == "xxxx"
        flags = ["--scheduler", cluster.scheduler_address, "--edges", "2400"]
        assert (
            main(["run", str(tmp_path / "edges.parquet"), "-o", str(tmp_path / "o.csv"), *flags])
            == 0
        )
    assert len(pd.read_csv(tmp_path / "o.csv")) == 2400


def test_a_kernels_tiles_run_on_the_workers_and_give_the_same_result():
    points = RNG(0).normal(size=(700, 3))
    expected = sparsify(KernelGraph(points), edges=5600, seed=0)
    cluster = {"processes": False, "n_workers": 2, "dashboard_address": None}
    with Client(**cluster, threads_per_worker=1), get_task_stream() as stream:
        sample = sparsify(KernelGraph(points), edges=5600, seed=0)
    assert len(stream.data) >= 6
    assert (sample != expected).nnz == 0
