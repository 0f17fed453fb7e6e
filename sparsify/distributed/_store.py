"""Keeping partitions that were costly to compute, without needing the memory for all of them."""

import shutil
import tempfile
import uuid
import weakref
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.passes import dask_tasks, has_dask_client
from .._runtime.extras import need

Task = Callable[[Any, Any], EdgeList]


def stored(owner: object, parts: list[Any], task: Task, shared: Any) -> list[Any]:
    """Run the task on each part, and keep the outcomes for as long as `owner` lives.

    A cluster's workers hold them, and spill them to their disks. Otherwise they go to files.
    """
    dask = need("dask", "distributed")
    if has_dask_client():
        return list(dask.persist(*dask_tasks(parts, task, shared)))
    folder = Path(tempfile.mkdtemp(prefix="sparsify-"))
    weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)
    return list(dask.compute(*dask_tasks(parts, partial(_to_file, folder, task), shared)))


def fetched(part: EdgeList | Path) -> EdgeList:
    """Return the edges of a part that `stored` has kept."""
    if isinstance(part, EdgeList):
        return part
    with part.open("rb") as stream:
        n_nodes, u, v, weights = (np.load(stream) for _ in range(4))
    return EdgeList.unchecked(int(n_nodes), u, v, weights)


def _to_file(folder: Path, task: Task, part: Any, shared: Any) -> Path:
    edges = task(part, shared)
    path = folder / uuid.uuid4().hex
    with path.open("wb") as stream:
        for array in np.array(edges.n_nodes), edges.u, edges.v, edges.weights:
            np.save(stream, array)
    return path
