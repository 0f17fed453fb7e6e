"""Type aliases shared by the whole package."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

# An (n, 8) C-ordered array: eight vectors that the compiled loops treat side by side.
# A narrow one has shape (n,).
Panel: TypeAlias = NDArray[np.float64]

# A NetworkX graph, an adjacency matrix (SciPy, NumPy, torch or a square frame), an edge frame, a
# tuple (edge_index, edge_weight) or (edge_index, edge_weight, n_nodes), or an Incidence.
GraphLike: TypeAlias = Any

# A float64 NumPy array or SciPy csr_array of two dimensions.
Matrix: TypeAlias = Any

Seed: TypeAlias = int | np.integer[Any] | np.random.Generator | np.random.RandomState | None
