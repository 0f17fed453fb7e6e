"""What each command does. Results go to standard output, and all else to standard error."""

import json
import math
import sys
import time
from argparse import Namespace
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from .. import datasets, distributed, plot
from .._graph.edge_list import EdgeList
from .._io.files.options import Options
from .._io.files.recognition import ATTRIBUTED, format_to_read, format_to_write
from .._io.files.sources import Source, naming, open_source, read
from .._io.files.streams import check_writable, is_standard_output, read_source, replacing
from .._io.objects.incidence import Incidence, edge_list_of
from .._io.objects.nodes import NodeIndex
from .._io.tables.edge_lists import write_rows
from .._io.tables.labels import as_cells, as_texts, quoted
from .._io.tables.tables import Table
from .._measure.error import SpectralError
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
from .._runtime.warning import warn
from .._sparsifier.calls import Sparsifier
from .._sparsifier.descent.effort import Sampling
from .._sparsifier.foresight import foreseeing
from .._sparsifier.measuring import spectral_error
from .._sparsifier.result import Result, advice_on, original_of
from .._sparsifier.scores.schemes import read_method
from .._unformed.kernel.kernel_graph import KernelGraph
from .arguments import READING
from .outputs import check_same_table, is_new_file, output_format, write_result, write_same_table
from .parts import columns_of_parts, find_parts, on_parts
from .unformed import define, is_unformed

_MEASURED_FOR_A_SUMMARY = 20_000_000  # Edges; beyond it the passes would outlast the work itself.
_COUNTED_FOR_A_SUMMARY = 500_000_000  # Pairs, which take a second or two.
_SHOWN_COLUMNS = 40


def run(asked: Namespace) -> None:
    # Whatever can be refused is refused before the long work.
    size = read_target(asked.epsilon, asked.edges, asked.keep)._asdict()
    method = asked.method or "auto"
    read_method(method)
    generator(asked.seed)
    Sampling.read(asked.sampling, asked.effort)
    parts = _parts(asked.input, asked)
    output = _output(asked.output, *(parts or asked.input), *filter(None, [asked.kron]))
    kind = output_format(asked, output)
    if is_unformed(asked):
        _run_unformed(asked, output, size, method)
        return
    if parts is not None:
        _run_on_parts(asked, parts, output, size | {"method": method})
        return
    figure = None if asked.plot is None else _figure(_output(asked.plot, *asked.input))

    start = time.perf_counter()
    source = open_source(Path(asked.input[0]), asked.format)
    graph, table = _read(source, asked, keep_attributes=kind in ATTRIBUTED)
    if asked.same_table:
        check_same_table(source, table, output)
        write = partial(write_same_table, source, table, graph, asked.encoding)
    else:
        write = partial(write_result, asked, () if table is None else table.unused)
    columns = () if table is None else table.used
    del source, table  # A large file's bytes and rows are let go, unless they are written again.
    result = Sparsifier(graph, method=method, seed=asked.seed).sample(
        **size, sampling=asked.sampling, effort=asked.effort
    )
    write(result.graph, output)
    whole = original_of(result)
    summary = _sizes(whole.n_nodes, whole.n_edges, len(result.kept)) | _errors(result.error)
    summary |= _columns(columns) | _advice(result)
    _report(summary | {"seconds": round(time.perf_counter() - start, 3)}, asked.json, output)
    if figure is not None:
        _draw(figure, result, Path(asked.plot))


def _run_unformed(asked: Namespace, output: Path, size: dict[str, Any], method: str) -> None:
    start = time.perf_counter()
    source = open_source(Path(asked.input[0]), asked.format)
    graph, columns = define(source, _options(asked), asked)
    del source
    with foreseeing(graph, Target(**size), asked.certify):
        result = Sparsifier(graph, method=method, seed=asked.seed).sample(
            **size, sampling=asked.sampling, effort=asked.effort, certify=asked.certify
        )
    has_attributes = graph._output == "networkx"
    write_result(
        asked, (), result.graph if has_attributes else edge_list_of(result.incidence), output
    )
    summary = _sizes_of_unformed(result, must_count=size["keep"] is not None)
    if not asked.certify:
        summary |= _errors(result.error)
        summary["is_estimate"] = result.error.is_estimate
    elif original_of(result).product_cost <= _MEASURED_FOR_A_SUMMARY:
        summary |= _errors(result.error)
    elif size["epsilon"] is not None:
        summary["epsilon_at_most"] = size["epsilon"]
    if isinstance(graph, KernelGraph):
        summary["gamma"] = graph.gamma
    summary |= _columns(columns) | _advice(result)
    _report(summary | {"seconds": round(time.perf_counter() - start, 3)}, asked.json, output)


def _sizes_of_unformed(result: Result, must_count: bool) -> dict[str, Any]:
    """The edges of the whole graph are only bounded if counting them would take long."""
    whole = original_of(result)
    after = result.incidence.n_edges
    pairs = whole.n_terms if whole.may_repeat else whole.n_edges
    if whole.is_counted or must_count or pairs <= _COUNTED_FOR_A_SUMMARY:
        return _sizes(whole.n_nodes, whole.count_edges(), after)
    return {"nodes": whole.n_nodes, "edges_before_at_most": whole.n_edges, "edges_after": after}


def _run_on_parts(
    asked: Namespace, parts: list[Path], output: Path, settings: dict[str, Any]
) -> None:
    if asked.plot is not None:
        raise ValueError("a plot needs the whole graph in memory; leave out --plot for parts")
    if asked.same_table:
        raise ValueError("--same-table needs the table in one file; leave it out for parts")
    start = time.perf_counter()
    settings |= {
        name: getattr(asked, name) for name in ("sampling", "effort", "driver_edges", "verify")
    }
    frame = _on_parts(partial(distributed.sparsify_edges, **settings), parts, asked)
    columns = columns_of_parts(parts, asked.format, _options(asked))
    kept = Incidence.from_pandas(frame.set_axis(["source", "target", "weight"], axis=1))
    write_result(asked, (), edge_list_of(kept), output)
    facts = dict(frame.attrs)
    summary = _sizes(facts.pop("nodes"), facts.pop("rows"), kept.n_edges) | facts
    summary |= _columns(columns)
    _report(summary | {"seconds": round(time.perf_counter() - start, 3)}, asked.json, output)


def compare(asked: Namespace) -> None:
    parts = _parts([asked.graph], asked)
    if asked.graph == asked.other == "-":
        raise ValueError("standard input can hold only one graph; name a file for the other")
    other = _read_other(asked)
    if parts is not None:
        error = _on_parts(partial(distributed.spectral_error, H=other), parts, asked)
        _report({"edges_after": other.n_edges} | _errors(error), asked.json)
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
    places = _by_text(graph, as_texts(other.labels), f"{asked.other} does not match {asked.graph}")
    error = spectral_error(
        graph, other.renumbered(places, graph.labels, graph.n_nodes), seed=asked.seed
    )
    summary = _sizes(graph.n_nodes, graph.n_edges, other.n_edges) | _errors(error)
    if not asked.json:  # Scripts rely on this JSON holding numbers alone.
        summary |= _columns(columns)
    _report(summary, asked.json)


def resistance(asked: Namespace) -> None:
    check_rtol(asked.rtol)
    output = _output(asked.output or "-", asked.input)
    if format_to_write(output, None) != "csv":
        raise ValueError("resistances are written as CSV; end the output's name in .csv")
    graph = _read_file(asked.input, asked)
    if asked.pair:
        u, v = (_by_text(graph, ends, asked.input) for ends in zip(*asked.pair, strict=True))
        label = graph.labels.__getitem__
        values = resistance_distance(graph, zip(map(label, u), map(label, v), strict=True))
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


def _options(asked: Namespace) -> Options:
    given = {name: value for name in READING if (value := getattr(asked, name)) is not None}
    if given.get("weight", "").lower() == "none":
        given["weight"] = None
    if given.get("delimiter") in ("tab", r"\t"):
        given["delimiter"] = "\t"
    if "header" in given:
        check_choice("--header", given["header"].lower(), ("true", "false"))
        given["header"] = given["header"].lower() == "true"
    given.pop("format", None)
    return Options(**given, invert_weight=asked.invert_weight)


def _read(
    source: Source, asked: Namespace, keep_attributes: bool = False
) -> tuple[Any, Table | None]:
    with Progress(None) as bar:
        bar.step(f"reading {source.path}")
        return read(source, _options(asked), keep_attributes)


def _read_file(name: str, asked: Namespace) -> EdgeList:
    return _read(open_source(Path(name), asked.format), asked)[0]


def _read_other(asked: Namespace) -> EdgeList:
    """The flags describe the input. They hold for its own table, but not for a new file."""
    with naming(path := Path(asked.other)):
        data, name = read_source(path)

    def attempt(kind: str | None, options: Options) -> tuple[EdgeList, Table | None]:
        with naming(path):
            source = Source(path, data, format_to_read(name, data, kind), kind)
        return read(source, options)

    graph = None
    options = _options(asked)
    with suppress(ValueError):
        graph, table = attempt(None, Options())
        if table is None or is_new_file(table, graph, data, name):
            return graph
    if options.weight is None:  # Such a table has been given a column of weights.
        with suppress(ValueError):
            return attempt(asked.format, options._replace(weight="weight"))[0]
    try:
        return attempt(asked.format, options)[0]
    except ValueError:
        if graph is None:
            raise
        return graph


def _parts(names: list[str], asked: Namespace) -> list[Path] | None:
    """None if the graph is one file, to be read into memory."""
    wants_dask = asked.scheduler is not None or getattr(asked, "driver_edges", None) is not None
    parts = find_parts(names)
    if parts is None and wants_dask:
        return [Path(names[0]).resolve(strict=True)]
    return parts


def _on_parts(work: Any, parts: list[Path], asked: Namespace) -> Any:
    work = partial(work, symmetrize=asked.symmetrize, seed=asked.seed)
    return on_parts(work, parts, asked.format, _options(asked), asked.scheduler)


def _output(name: str, *inputs: str | Path) -> Path:
    path = Path(name)
    check_writable(path)
    is_file = not is_standard_output(path) and path.is_file()
    if is_file and any(Path(each).exists() and path.samefile(each) for each in inputs):
        raise ValueError(f"{name} is the input, which would be lost; name another file")
    return path


def _by_text(graph: EdgeList, texts: Any, subject: str) -> Any:
    try:
        return NodeIndex(as_texts(graph.labels)).of(texts)
    except ValueError as error:
        raise ValueError(f"{subject}: {error}") from None


def _sizes(nodes: int, before: int, after: int) -> dict[str, Any]:
    return {"nodes": nodes, "edges_before": before, "edges_after": after}


def _advice(result: Result) -> dict[str, str]:
    return {"advice": text} if (text := advice_on(result, "--effort 1")) else {}


def _columns(used: Sequence[Hashable]) -> dict[str, list[Hashable]]:
    """Nothing for a format that has no columns to choose from."""
    return {"columns": list(used)} if used else {}


def _errors(error: SpectralError) -> dict[str, Any]:
    return {
        name: getattr(error, name) for name in ("epsilon", "lower", "upper", "condition_number")
    }


def _report(summary: dict[str, Any], as_json: bool, output: Path | None = None) -> None:
    stream = sys.stderr if output is not None and is_standard_output(output) else sys.stdout
    if as_json:  # JSON has no infinity.
        finite = {
            key: None if x in (math.inf, -math.inf) or x != x else x for key, x in summary.items()
        }
        print(json.dumps(finite), file=stream)
        return
    for key, value in summary.items():
        print(f"{key.replace('_', ' '):17} {_in_words(value)}", file=stream)


def _in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, Real):
        return f"{value:.4g}"
    if not isinstance(value, list):
        return str(value)
    names = list(map(str, value))
    if len(names) > _SHOWN_COLUMNS:  # Ids and classes stand at the two ends.
        half = _SHOWN_COLUMNS // 2
        names[half:-half] = [f"... {len(names) - _SHOWN_COLUMNS:,} more ..."]
    return ", ".join(names)


def _figure(path: Path) -> Any:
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
