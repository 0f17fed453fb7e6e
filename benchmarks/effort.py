"""What effort buys. Times are multiples of the Spielman-Srivastava baseline's, in the same run."""

from functools import partial
from pathlib import Path
from statistics import geometric_mean

from sparsify import sparsify

from .errors import quick_centred_error
from .graphs import load, social_with_tail
from .performance.recipes import spielman_srivastava
from .timing import race, timed

_DENSE = (
    "digits",
    "fly-larva",
    "facebook_combined",
    "ogbl-ddi",
    "tolokers",
    "ca-HepPh",
    "grid-power",
)
_OPTIONS = {"default": {}, "`effort=1`": {"effort": 1}, "optimized": {"sampling": "optimized"}}
_ours = partial(sparsify, seed=0, progress=False)


def report(folder: Path | None) -> None:
    _ours(social_with_tail(21_000, 3, tail=0), keep=0.7)  # Loads the kernels.
    _ours(social_with_tail(500), effort=1)
    print(f"| edges at `epsilon=0.5` (time) | {' | '.join(_OPTIONS)} |\n|---|--:|--:|--:|")
    times = []
    for name, graph in load(_DENSE, folder):
        (unit,) = race([partial(spielman_srivastava, graph, 8 * graph.shape[0])], 1)
        runs = [timed(_ours, graph, **options) for options in _OPTIONS.values()]
        times.append([seconds / unit for _, seconds in runs])
        cells = (f"{sample.nnz // 2:,} ({seconds / unit:.1f}x)" for sample, seconds in runs)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    means = (f"{geometric_mean(each):.1f}x" for each in zip(*times, strict=True))
    print(f"| geometric mean | {' | '.join(means)} |")
    print("\n| error at `keep=0.5` (time) | `effort=0` | default |\n|---|--:|--:|")
    for name, graph in load(["amazon-book", "power-law"], folder):
        unit = timed(spielman_srivastava, graph, graph.nnz // 4, 0)[1]
        runs = [timed(_ours, graph, keep=0.5, effort=effort) for effort in (0, None)]
        cells = (f"{quick_centred_error(graph, x):.2f} ({t / unit:.2f}x)" for x, t in runs)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
