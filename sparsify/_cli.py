"""The command line."""

import argparse
import sys
import time
from collections.abc import Sequence
from importlib.util import find_spec

from . import Sparsifier, __version__
from ._options import DEFAULT_EPSILON


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="sparsify", description="Spectral sparsification of graphs, to a measured error."
    )
    parser.add_argument("--version", action="version", version=f"sparsify {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="sparsify the similarity graph of 1,797 handwritten digits")
    parser.parse_args(arguments)
    return _demo()


def _demo() -> int:
    if find_spec("sklearn") is None:
        print(
            "sparsify: the demo takes its data from scikit-learn; run `pip install scikit-learn`, "
            'or `pip install ".[demo]"` in the checkout',
            file=sys.stderr,
        )
        return 1
    from ._digits import digits_graph

    adjacency = digits_graph()
    before = adjacency.nnz // 2
    print(f"Similarity graph of {adjacency.shape[0]:,} handwritten digits")
    print("Warming up (a new install compiles its kernels once) ...", file=sys.stderr, flush=True)
    Sparsifier(adjacency[:400, :400], seed=0, progress=False).sample()

    start = time.perf_counter()
    result = Sparsifier(adjacency, seed=0).sample(epsilon=DEFAULT_EPSILON)
    seconds = time.perf_counter() - start
    after, error = len(result.kept), result.error
    print(f"edges before    {before:,}")
    print(f"edges after     {after:,} ({after / before:.2%})")
    print(f"measured error  {error.epsilon:.3f} (asked for {DEFAULT_EPSILON})")
    print(f"time            {seconds:.2f} s")
    return 0
