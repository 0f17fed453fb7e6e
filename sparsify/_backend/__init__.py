"""The NetworkX backend.

NetworkX loads this module even for calls that it then declines, so the rest is imported late.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from ._graph_sparsify_info import FUNCTIONS

# Tuned: `python -m benchmarks --only backend`.
_FEWEST_DISPATCHED = 500  # A graph with fewer nodes is left to NetworkX.


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """Accept any function of ours. A call that we cannot match raises once its graph is read."""
    return name in FUNCTIONS


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Return True, or else the reason to leave the call to NetworkX."""
    graph = args[0] if args else kwargs["G"]
    if len(graph) < _FEWEST_DISPATCHED:
        return "NetworkX is as quick on so small a graph"
    return True


def convert_from_nx(graph: Any, *args: Any, **kwargs: Any) -> Any:
    """Return the graph itself, since a cached copy would miss `G[u][v]["weight"] = x`."""
    return graph


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in FUNCTIONS:
        raise AttributeError(f"the sparsify backend has no function {name!r}")
    return partial(_run, name)


def _run(name: str, /, *args: Any, **kwargs: Any) -> Any:
    from .._runtime.floating_point import default_errstate

    graph = args[0] if args else kwargs["G"]
    # If our entry stayed in the cache, NetworkX would warn of a stale copy at the next call.
    cache = getattr(graph, "__networkx_cache__", None)
    if cache:
        cache.get("backends", {}).pop("sparsify", None)
    module = import_module(f".{FUNCTIONS[name]}", __name__)
    function = default_errstate(getattr(module, name))
    return function(*args, **kwargs)
