"""What each command does. Results go to standard output, and all else to standard error."""

import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from .. import datasets, distributed, plot
from .._graph.network import AnyEdges
from .._io.files.options import Options
from .._io.files.recognition import ATTRIBUTED, format_to_read, format_to_write
from .._io.files.sources import Source, naming, open_source, read
from .._io.files.streams import check_writable, is_standard_output, read_source, replacing
from .._io.objects.incidence import Incidence, edge_list_of
from .._io.objects.nodes import NodeIndex
from .._io.tables.edge_lists import write_rows
from .._io.tables.labels import as_cells, as_texts, quoted
from .._io.tables.tables import Table
from .._resistance.edges import effective_resistances
from .._resistance.pairs import resistance_distance
from .._runtime.extras import need
from .._runtime.options import (
    DEFAULT_EPSILON,
    Target,
    check_choice,
    check_rtol,
    generator,
    read_target,
)
from .._runtime.progress import Progress
from .._runtime.types import Ints
from .._runtime.warning import warn
from .._sparsifier.calls import Sparsifier
from .._sparsifier.descent.effort import Sampling
from .._sparsifier.foresight import foreseeing
from .._sparsifier.measuring import spectral_error
from .._sparsifier.result import Result, original_of, sizes_of
from .._sparsifier.scores.schemes import read_method
from .._unformed.kernel.kernel_graph import KernelGraph
from .arguments import READING
from .outputs import check_same_table, is_new_file, output_format, write_result, write_same_table
from .parts import columns_of_parts, find_parts, on_parts
from .summary import Summary
from .unformed import define, is_unformed


def run(asked: Namespace) -> None:
    # Whatever can be refused is refused before the long work.
    target = read_target(asked.epsilon, asked.edges, asked.keep)
    asked.method = asked.method or "auto"
    read_method(asked.method)
    generator(asked.seed)
    Sampling.read(asked.sampling, asked.effort)
    parts = _parts(asked.input, asked)
    _check_directed_and_signed(asked, parts)
    inputs = list(parts or asked.input)
    if asked.kron:
        inputs.append(asked.kron)
    output = _checked_output(asked.output, *inputs)
    kind = output_format(asked, output)

    if is_unformed(asked):
        _run_unformed(asked, target, output)
    elif parts is not None:
        _run_on_parts(asked, target, parts, output)
    else:
        _run_in_memory(asked, target, output, keep_attributes=kind in ATTRIBUTED)


def _run_in_memory(asked: Namespace, target: Target, output: Path, keep_attributes: bool) -> None:
    figure = None
    if asked.plot is not None:
        figure = _new_figure(_checked_output(asked.plot, *asked.input))

    start = time.perf_counter()
    source = open_source(Path(asked.input[0]), asked.format)
    graph, table = _read(source, asked, keep_attributes)
    if asked.same_table:
        check_same_table(source, table, output)
        write = partial(write_same_table, source, table, graph, asked.encoding)
    else:
        write = partial(write_result, asked, () if table is None else table.unused)
    columns = () if table is None else table.used
    del source, table  # A large file's bytes and rows are let go, unless they are written again.
    sparsifier = Sparsifier(
        graph, directed=asked.directed, signed=asked.signed, method=asked.method, seed=asked.seed
    )
    result = sparsifier.sample(**_sample_options(asked, target))
    write(result.graph, output)

    summary = Summary()
    summary.add_sizes(*sizes_of(result))
    summary.add_error(result.error)
    summary.add_columns(columns)
    summary.add_advice(result)
    summary.facts["seconds"] = _seconds_since(start)
    summary.show(asked.json, output)
    if figure is not None:
        _draw(figure, result, Path(asked.plot))


def _run_unformed(asked: Namespace, target: Target, output: Path) -> None:
    start = time.perf_counter()
    source = open_source(Path(asked.input[0]), asked.format)
    graph, columns = define(source, _reading_options(asked), asked)
    del source
    with foreseeing(graph, target, asked.certify):
        sparsifier = Sparsifier(graph, method=asked.method, seed=asked.seed)
        result = sparsifier.sample(**_sample_options(asked, target), certify=asked.certify)
    has_attributes = graph._output == "networkx"
    sample = result.graph if has_attributes else edge_list_of(result.incidence)
    write_result(asked, (), sample, output)

    summary = Summary()
    summary.add_sizes_of_unformed(result, must_count=target.keep is not None)
    summary.add_error_of_unformed(result, target.epsilon, asked.certify)
    if isinstance(graph, KernelGraph):
        summary.facts["gamma"] = graph.gamma
    summary.add_columns(columns)
    summary.add_advice(result)
    summary.facts["seconds"] = _seconds_since(start)
    summary.show(asked.json, output)


def _run_on_parts(asked: Namespace, target: Target, parts: list[Path], output: Path) -> None:
    if asked.plot is not None:
        raise ValueError("a plot needs the whole graph in memory; leave out --plot for parts")
    if asked.same_table:
        raise ValueError("--same-table needs the table in one file; leave it out for parts")
    start = time.perf_counter()
    work = partial(
        distributed.sparsify_edges,
        **_sample_options(asked, target),
        method=asked.method,
        driver_edges=asked.driver_edges,
        verify=asked.verify,
    )
    frame = _on_parts(work, parts, asked)
    columns = columns_of_parts(parts, asked.format, _reading_options(asked))
    kept = Incidence.from_pandas(frame.set_axis(["source", "target", "weight"], axis=1))
    write_result(asked, (), edge_list_of(kept), output)

    facts = dict(frame.attrs)
    summary = Summary()
    summary.add_sizes(facts.pop("nodes"), facts.pop("rows"), kept.n_edges)
    summary.facts.update(facts)
    summary.add_columns(columns)
    summary.facts["seconds"] = _seconds_since(start)
    summary.show(asked.json, output)


def compare(asked: Namespace) -> None:
    parts = _parts([asked.graph], asked)
    _check_directed_and_signed(asked, parts)
    if asked.graph == asked.other == "-":
        raise ValueError("standard input can hold only one graph; name a file for the other")
    other = _read_other(asked)
    summary = Summary()
    if parts is not None:
        summary.facts["edges_after"] = other.n_edges
        summary.add_error(_on_parts(partial(distributed.spectral_error, H=other), parts, asked))
        summary.show(asked.json)
        return

    graph, table = _read(open_source(Path(asked.graph), asked.format), asked)
    columns = () if table is None else table.used
    if asked.invert_weight and list(columns) == ["source", "target", "weight"]:
        warn(
            f"{asked.other} was read as conductances if it has just these three columns too; that "
            "is wrong if it was written with --same-table, so compare the plain output"
        )
    del table
    # A list of edges may leave out nodes that have none.
    mismatch = f"{asked.other} does not match {asked.graph}"
    places = _nodes_spelled(graph, as_texts(other.labels), mismatch)
    aligned = other.renumbered(places, graph.labels, graph.n_nodes)
    summary.add_sizes(graph.n_nodes, graph.n_edges, other.n_edges)
    error = spectral_error(
        graph, aligned, directed=asked.directed, signed=asked.signed, seed=asked.seed
    )
    summary.add_error(error)
    if not asked.json:  # Scripts rely on this JSON holding numbers alone.
        summary.add_columns(columns)
    summary.show(asked.json)


def resistance(asked: Namespace) -> None:
    check_rtol(asked.rtol)
    output = _checked_output(asked.output or "-", asked.input)
    if format_to_write(output, None) != "csv":
        raise ValueError("resistances are written as CSV; end the output's name in .csv")
    graph = _read(open_source(Path(asked.input), asked.format), asked)[0]
    if asked.pair:
        u = _nodes_spelled(graph, [first for first, _ in asked.pair], asked.input)
        v = _nodes_spelled(graph, [second for _, second in asked.pair], asked.input)
        pairs = [(graph.labels[a], graph.labels[b]) for a, b in zip(u, v, strict=True)]
        values = resistance_distance(graph, pairs)
    else:
        u, v = graph.u, graph.v
        values = effective_resistances(graph, asked.rtol, seed=asked.seed)
    cells = [quoted(cell, ",") for cell in as_cells(graph.labels, asked.apostrophes)]
    with replacing(output) as stream:
        stream.write(b"source,target,resistance\n")
        write_rows(stream, cells, u, v, values, ",")


def demo(_: Namespace) -> None:
    if find_spec("sklearn") is None:
        adjacency = datasets.kernel_graph(np.random.default_rng(0).normal(size=(1797, 10)))
        subject = "random points"
        print("With scikit-learn installed, the demo uses its digits.", file=sys.stderr)
    else:
        adjacency = datasets.digits_graph()
        subject = "handwritten digits"
    before = adjacency.nnz // 2
    print(f"Similarity graph of {adjacency.shape[0]:,} {subject}")
    print("Warming up (a new install compiles its loops once) ...", file=sys.stderr, flush=True)
    Sparsifier(adjacency[:400, :400], seed=0, progress=False).sample()

    start = time.perf_counter()
    result = Sparsifier(adjacency, seed=0).sample(epsilon=DEFAULT_EPSILON)
    seconds = time.perf_counter() - start
    after = len(result.kept)
    error = result.error
    print(f"edges before    {before:,}")
    print(f"edges after     {after:,} ({after / before:.2%})")
    print(f"measured error  {error.epsilon:.3f} (asked for {DEFAULT_EPSILON})")
    print(f"time            {seconds:.2f} s")


def _check_directed_and_signed(asked: Namespace, parts: list[Path] | None) -> None:
    """Refuse the two flags beside those that need an ordinary graph."""
    if not (asked.directed or asked.signed):
        return
    flag = "--directed" if asked.directed else "--signed"
    if parts is not None:
        raise ValueError(f"{flag} needs the graph in one file and in memory; join the parts first")
    for name in ("kernel", "project", "kron", "plot"):
        if getattr(asked, name, None) is not None:
            raise ValueError(f"--{name} is for undirected graphs without signs; drop it or {flag}")


def _sample_options(asked: Namespace, target: Target) -> dict[str, Any]:
    return {**target._asdict(), "sampling": asked.sampling, "effort": asked.effort}


def _reading_options(asked: Namespace) -> Options:
    given = {name: getattr(asked, name) for name in READING if getattr(asked, name) is not None}
    if given.get("weight", "").lower() == "none":
        given["weight"] = None
    if given.get("delimiter") in ("tab", r"\t"):
        given["delimiter"] = "\t"
    if "header" in given:
        check_choice("--header", given["header"].lower(), ("true", "false"))
        given["header"] = given["header"].lower() == "true"
    given.pop("format", None)
    return Options(
        **given, invert_weight=asked.invert_weight, directed=asked.directed, signed=asked.signed
    )


def _read(
    source: Source, asked: Namespace, keep_attributes: bool = False
) -> tuple[Any, Table | None]:
    with Progress(None) as bar:
        bar.step(f"reading {source.path}")
        return read(source, _reading_options(asked), keep_attributes)


def _read_other(asked: Namespace) -> AnyEdges:
    """Read the approximation H, which `run` may have written in either of two ways.

    The flags describe the original. So they hold for a copy of its table from --same-table, but
    not for a new file of edges. H is read without them first, to see whether it is such a file.
    """
    path = Path(asked.other)
    with naming(path):
        data, name = read_source(path)

    def attempt(kind: str | None, options: Options) -> tuple[AnyEdges, Table | None]:
        with naming(path):
            source = Source(path, data, format_to_read(name, data, kind), kind)
        return read(source, options)

    without_flags = None
    options = _reading_options(asked)
    with suppress(ValueError):
        without_flags, table = attempt(None, Options(directed=asked.directed, signed=asked.signed))
        if table is None or is_new_file(table, without_flags, data, name):
            return without_flags
    if options.weight is None:  # Such a table has been given a column of weights.
        with suppress(ValueError):
            return attempt(asked.format, options._replace(weight="weight"))[0]
    try:
        return attempt(asked.format, options)[0]
    except ValueError:
        if without_flags is None:
            raise
        return without_flags


def _parts(names: list[str], asked: Namespace) -> list[Path] | None:
    """Return the files to run on Dask, or None if the graph is one file to read into memory."""
    wants_dask = asked.scheduler is not None or getattr(asked, "driver_edges", None) is not None
    parts = find_parts(names)
    if parts is None and wants_dask:
        return [Path(names[0]).resolve(strict=True)]
    return parts


def _on_parts(work: Any, parts: list[Path], asked: Namespace) -> Any:
    work = partial(work, symmetrize=asked.symmetrize, seed=asked.seed)
    return on_parts(work, parts, asked.format, _reading_options(asked), asked.scheduler)


def _checked_output(name: str, *inputs: str | Path) -> Path:
    """Return the path to write, unless that is impossible or would overwrite an input."""
    path = Path(name)
    check_writable(path)
    is_file = not is_standard_output(path) and path.is_file()
    if is_file and any(Path(each).exists() and path.samefile(each) for each in inputs):
        raise ValueError(f"{name} is the input, which would be lost; name another file")
    return path


def _nodes_spelled(graph: AnyEdges, texts: Sequence[str], subject: str) -> Ints:
    """Find the nodes whose labels are spelled so. The error for any other begins with `subject`."""
    try:
        return NodeIndex(as_texts(graph.labels)).of(texts)
    except ValueError as error:
        raise ValueError(f"{subject}: {error}") from None


def _seconds_since(start: float) -> float:
    return round(time.perf_counter() - start, 3)


def _new_figure(path: Path) -> Any:
    figure = need("matplotlib.figure", "plot").Figure(figsize=(13, 4), layout="constrained")
    check_choice("the plot's ending", path.suffix[1:].lower(), ("png", "svg", "pdf", "jpg"))
    return figure


def _draw(figure: Any, result: Result, path: Path) -> None:
    left, right = figure.subplots(1, 2, width_ratios=[2, 1])
    graph = original_of(result)
    sample = result.incidence
    plot.before_after(graph, sample, ax=left)
    plot.spectra(graph, sample, epsilon=result.error.epsilon, ax=right)
    with replacing(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=130)
