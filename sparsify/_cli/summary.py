"""The summary that `run` and `compare` print, as lines of words or as JSON."""

import json
import math
import sys
from collections.abc import Hashable, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from .._io.files.streams import is_standard_output
from .._measure.error import SpectralError
from .._sparsifier.result import Result, advice_on, original_of

# A summary should take no longer than the work itself. So an unformed graph is measured only if a
# product with it costs at most so many edges, and counted only if it has at most so many pairs,
# which take a second or two.
_MOST_MEASURED_EDGES = 20_000_000
_MOST_COUNTED_PAIRS = 500_000_000
_SHOWN_COLUMNS = 40  # A longer list of columns is printed without its middle.


class Summary:
    """Facts about a command's result, which are printed in the order in which they were added."""

    def __init__(self) -> None:
        self.facts: dict[str, Any] = {}

    def add_sizes(self, nodes: int, edges_before: int, edges_after: int) -> None:
        self.facts.update(nodes=nodes, edges_before=edges_before, edges_after=edges_after)

    def add_sizes_of_unformed(self, result: Result, must_count: bool) -> None:
        """Add the sizes, with only a bound on the graph's edges if counting would take long."""
        whole = original_of(result)
        after = result.incidence.n_edges
        if must_count or whole.counting_cost <= _MOST_COUNTED_PAIRS:
            self.add_sizes(whole.n_nodes, whole.count_edges(), after)
        else:
            self.facts.update(
                nodes=whole.n_nodes, edges_before_at_most=whole.n_edges, edges_after=after
            )

    def add_error(self, error: SpectralError) -> None:
        for name in ("epsilon", "lower", "upper", "condition_number"):
            self.facts[name] = getattr(error, name)

    def add_error_of_unformed(self, result: Result, epsilon: float | None, certify: bool) -> None:
        """Add the error, or only the promised `epsilon` if measuring would take long."""
        if not certify:
            self.add_error(result.error)
            self.facts["is_estimate"] = result.error.is_estimate
        elif original_of(result).product_cost <= _MOST_MEASURED_EDGES:
            self.add_error(result.error)
        elif epsilon is not None:
            self.facts["epsilon_at_most"] = epsilon

    def add_columns(self, used: Sequence[Hashable]) -> None:
        """Add the columns that were read, unless the format has none to choose from."""
        if used:
            self.facts["columns"] = list(used)

    def add_advice(self, result: Result) -> None:
        advice = advice_on(result, "--effort 1")
        if advice:
            self.facts["advice"] = advice

    def show(self, as_json: bool, output: Path | None = None) -> None:
        """Print the facts on standard output, or on standard error if `output` has gone there."""
        stream = sys.stdout
        if output is not None and is_standard_output(output):
            stream = sys.stderr
        if as_json:
            facts = {name: _for_json(value) for name, value in self.facts.items()}
            print(json.dumps(facts), file=stream)
            return
        for name, value in self.facts.items():
            print(f"{name.replace('_', ' '):17} {_in_words(value)}", file=stream)


def _for_json(value: Any) -> Any:
    """Replace infinity and NaN, which JSON lacks, by None."""
    if isinstance(value, Real) and not math.isfinite(value):
        return None
    return value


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
