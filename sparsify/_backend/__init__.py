"""The NetworkX backend. It is asked about calls that it declines too, so it loads the rest late."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from ._graph_sparsify_info import FUNCTIONS

_FEWEST_DISPATCHED = 500  # Nodes. Tuned: `python -m benchmarks --only backend`.


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """What cannot be matched shows only on reading the graph, which then raises."""
    return name in FUNCTIONS


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    is_large = len(args[0] if args else kwargs["G"]) >= _FEWEST_DISPATCHED
    return is_large or "NetworkX is as quick on so small a graph"


def convert_from_nx(graph: Any, *args: Any, **kwargs: Any) -> Any:
    """Each call reads the graph itself, since a cached copy would miss `G[u][v]["weight"] = x`."""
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
    # Left there, NetworkX would warn of a stale copy at the next call.
    (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop("sparsify", None)
    function = getattr(import_module(f".{FUNCTIONS[name]}", __name__), name)
    return default_errstate(function)(*args, **kwargs)
