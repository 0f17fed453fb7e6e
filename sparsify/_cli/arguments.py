"""The commands and their flags."""

import argparse
from typing import Any, NoReturn

from .. import __version__

# These flags are the options of `read_graph`, with their help.
READING = {
    "format": "edgelist or matrix for the shape of a table; csv, tsv, ncol, sif, xlsx, npy, mtx, "
    "npz, mat, metis, graphml, gexf, gml, pajek or parquet",
    "source": "the column of one end: its name, or its position from 0",
    "target": "the column of the other end",
    "weight": "the column or attribute of the weights, which are conductances; or none",
    "symmetrize": "sum, max or mean: how the two directions of an edge combine",
    "delimiter": "one character, tab, or signs such as ::",
    "decimal": "the decimal mark: . or ,",
    "header": "true or false: whether the first row names the columns",
    "comments": "the characters that begin a comment line",
    "encoding": "such as cp1251",
    "variable": "the matrix, sheet or network to take from a file that holds several",
}
# A message that names one of these keywords is reworded to name its flag.
OPTIONS = [
    *READING,
    "epsilon",
    "edges",
    "keep",
    "method",
    "sampling",
    "effort",
    "seed",
    "rtol",
    "driver_edges",
    "verify",
    "columns",
    "project",
    "gamma",
    "repeats",
]
_PARTS = "Parquet or CSV parts, as a folder or a pattern, which run on Dask"


class _Parser(argparse.ArgumentParser):
    """A parser that reports a mistake on one line, without the whole usage."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see {self.prog} --help\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="sparsify", description="Spectral sparsification of graphs, to a measured error."
    )
    top.add_argument("--version", action="version", version=f"sparsify {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    _add_run_flags(_new_command(commands, "run", "write a sparsifier of a graph"))
    _add_compare_flags(
        _new_command(commands, "compare", "measure how well one graph approximates another")
    )
    _add_resistance_flags(_new_command(commands, "resistance", "list effective resistances as CSV"))
    commands.add_parser("demo", help="sparsify a similarity graph of 1,797 digits")
    return top


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _new_command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    """Add a command, with the flags of every command that reads a graph."""
    command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
    command.add_argument("--seed", type=int, help="makes the result repeatable")
    reading = command.add_argument_group("reading files (most need none of these)")
    for option, meaning in READING.items():
        reading.add_argument(f"--{option}", metavar=option[0].upper(), help=meaning)
    reading.add_argument(
        "--invert-weight",
        action="store_true",
        help="the file holds resistances, reactances or lengths, and not conductances",
    )
    return command


def _add_run_flags(run: argparse.ArgumentParser) -> None:
    run.add_argument(
        "input", metavar="IN", nargs="+", help=f"a graph file, or - for standard input; or {_PARTS}"
    )
    run.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help="its name sets the format; - is standard output",
    )
    shape = run.add_mutually_exclusive_group()
    shape.add_argument(
        "--same-table",
        action="store_true",
        help="write the input's own table or matrix, with the kept rows and their new weights",
    )
    shape.add_argument(
        "--output-format", metavar="F", help="as --format; matrix writes a dense matrix"
    )
    size = run.add_mutually_exclusive_group()
    size.add_argument("--epsilon", type=float, help="the error allowed (default: 0.5)")
    size.add_argument("--edges", type=int, help="the number of edges to keep")
    size.add_argument("--keep", type=float, help="the share of the edges to keep")
    run.add_argument(
        "--method",
        help="auto (default), halving, refinement, tail, two-round, two-stage or direct",
    )
    run.add_argument(
        "--sampling",
        default="balanced",
        choices=["balanced", "independent", "optimized"],
        help="independent is unbiased, and optimized a high effort (default: balanced)",
    )
    run.add_argument(
        "--effort",
        type=float,
        help="0 is a random sample; 1 or more takes longer, for fewer edges or less error",
    )
    _add_directed_and_signed(run)
    _add_unformed_flags(run)
    run.add_argument("--plot", metavar="FILE", help="draw both graphs and their spectra")
    run.add_argument(
        "--driver-edges", type=int, metavar="N", help="for parts: about how many to hold in memory"
    )
    run.add_argument(
        "--verify", action="store_true", help="for parts: test epsilon against all the edges"
    )
    _add_scheduler_and_json(run)
    _add_no_apostrophes(run)


def _add_unformed_flags(run: argparse.ArgumentParser) -> None:
    unformed = run.add_argument_group("graphs that are too large to form")
    kind = unformed.add_mutually_exclusive_group()
    kind.add_argument(
        "--kernel",
        choices=["rbf", "laplacian", "self-tuning"],
        help="IN holds a point a row, as a table or .npy; join all pairs by this kernel",
    )
    unformed.add_argument("--gamma", type=float, help="of the kernel (default: from the data)")
    unformed.add_argument(
        "--columns", metavar="A,B", help="the coordinates; --source names a column of labels"
    )
    unformed.add_argument(
        "--drop-incomplete",
        action="store_true",
        default=None,
        help="leave out the points that lack a coordinate",
    )
    kind.add_argument(
        "--project",
        metavar="COLUMN",
        help="IN holds a link a row; join the values of this column that share a link's other end. "
        "For a two-mode matrix, 0 joins its rows and 1 its columns",
    )
    unformed.add_argument(
        "--weighting", choices=["count", "newman"], help="of the projection (default: count)"
    )
    unformed.add_argument(
        "--repeats", choices=["sum", "once"], help="how a link that is listed again counts"
    )
    kind.add_argument(
        "--kron", metavar="FILE", help="reduce the graph to the nodes in FILE, a list or a table"
    )
    unformed.add_argument(
        "--skip-unknown",
        action="store_true",
        default=None,
        help="leave out the nodes of --kron's file that the graph lacks",
    )
    unformed.add_argument(
        "--no-certify",
        dest="certify",
        action="store_false",
        help="estimate the error against a sample, which is quicker",
    )


def _add_compare_flags(compare: argparse.ArgumentParser) -> None:
    compare.add_argument("graph", metavar="G", help=f"the original: a file; or {_PARTS}")
    compare.add_argument("other", metavar="H", help="its approximation")
    _add_directed_and_signed(compare)
    _add_scheduler_and_json(compare)


def _add_resistance_flags(resistance: argparse.ArgumentParser) -> None:
    resistance.add_argument("input", metavar="IN", help="a graph file, or - for standard input")
    resistance.add_argument("-o", "--output", metavar="OUT", help="default: standard output")
    resistance.add_argument(
        "--pair",
        nargs=2,
        action="append",
        metavar=("U", "V"),
        help="these nodes, exactly, instead of every edge; may be repeated",
    )
    resistance.add_argument(
        "--rtol", type=float, default=0.1, help="for edges; 0 is exact (default: 0.1)"
    )
    resistance.set_defaults(directed=False, signed=False)
    _add_no_apostrophes(resistance)


def _add_directed_and_signed(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--directed", action="store_true", help="an edge runs from its source to its target"
    )
    command.add_argument("--signed", action="store_true", help="weights may be negative")


def _add_scheduler_and_json(command: argparse.ArgumentParser) -> None:
    command.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    command.add_argument("--json", action="store_true", help="print the summary as JSON")


def _add_no_apostrophes(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--no-apostrophes",
        dest="apostrophes",
        action="store_false",
        help="write labels as they are, even if a spreadsheet would take them for numbers",
    )
