"""What NetworkX is told about the backend, each time that it is imported.

This package is also installed at the top level, and NetworkX loads it from there. Loading anything
inside `sparsify` would run a user's own `sparsify.py`, if one lies beside their script. So it must
import nothing of ours, and nothing heavy.
"""

from typing import Any

_MODULES = {
    "resistance": (
        "resistance_distance",
        "effective_graph_resistance",
        "kemeny_constant",
        "current_flow_closeness_centrality",
    ),
    "betweenness": (
        "current_flow_betweenness_centrality",
        "approximate_current_flow_betweenness_centrality",
        "edge_current_flow_betweenness_centrality",
        "current_flow_betweenness_centrality_subset",
        "edge_current_flow_betweenness_centrality_subset",
    ),
    "fiedler": (
        "algebraic_connectivity",
        "fiedler_vector",
        "spectral_ordering",
        "spectral_bisection",
    ),
    "classification": ("harmonic_function", "local_and_global_consistency"),
}
FUNCTIONS = {name: module for module, names in _MODULES.items() for name in names}


def info() -> dict[str, Any]:
    return {
        "backend_name": "sparsify",
        "project": "graph-sparsify",
        "package": "sparsify",
        "short_summary": "Fast Laplacian solvers for resistances, current flow and eigenvectors.",
        "functions": {name: {} for name in FUNCTIONS},
    }
