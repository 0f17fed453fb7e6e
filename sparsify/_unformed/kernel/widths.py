"""How wide a kernel is by default, and whether the points' columns suit one width."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..._graph.passes import Pass, Passes
from ..._runtime.threads import thread_count
from ..._runtime.types import Floats, Ints, Matrix
from ..._runtime.warning import warn
from ..loops.distances import note_nearest
from ..tiled import TILE_SIDE, new_scratch
from .points import PointTable, metric_space

_NEIGHBOUR = 7  # A point's scale is its distance to this one (Zelnik-Manor and Perona, 2004).
MEDIAN_EXPONENT = 10  # The default gamma gives the median pair the weight exp(-10).
# Values within this relative distance are taken for copies that went through different arithmetic.
_COPY_TOLERANCE = {"float64": 2.0**-46, "float32": 2.0**-22}
# Up to so many axes a k-d tree finds neighbours sooner than tiles do. To find it again, time
# `KernelGraph(X, "self-tuning")`.
_SEARCHED_AXES = 12
_SAFE_SPREAD = 1e100  # Within it and its inverse, squared distances stay well inside float64.
# A column with this many times the spread of all others makes up 99.9% of a squared distance.
_DOMINANT = 30


def with_copies_merged(points: Matrix, dtype: np.dtype) -> Matrix:
    """Make coordinates equal that differ by round-off alone, so that they set no width."""
    tolerance = _COPY_TOLERANCE.get(dtype.name)
    if tolerance is None:
        return points
    merged = points.copy()
    if sparse.issparse(merged):
        _merge_close_values(merged.data, tolerance)
    else:
        for column in merged.T:
            _merge_close_values(column, tolerance)
    return merged


def _merge_close_values(values: Floats, tolerance: float) -> None:
    """Replace each short run of close values by the least of them, in place."""
    if len(values) < 2:
        return
    order = np.argsort(values)
    ascending = values[order]
    sizes = np.abs(ascending)
    # What should be zero is left with round-off on the scale of its column.
    slack = tolerance * np.maximum(sizes, np.quantile(sizes, 0.9, method="higher"))
    with np.errstate(over="ignore"):
        starts_run = np.append(True, np.diff(ascending) > slack[1:])
        run = np.cumsum(starts_run) - 1
        firsts = np.flatnonzero(starts_run)
        spans = np.maximum.reduceat(ascending, firsts) - ascending[firsts]
    # A long run of close values is real detail, as in points far from the origin.
    is_short = spans <= 4 * slack[firsts]
    values[order] = np.where(is_short[run], ascending[firsts][run], ascending)


def in_safe_units(points: Matrix) -> tuple[Matrix, int]:
    """Return the points times a power of two that keeps distances in range, and its exponent.

    This suits only a kernel that does not depend on the unit.
    """
    spread = _spread(points)
    if spread == 0 or 1 / _SAFE_SPREAD < spread < _SAFE_SPREAD:
        return points, 0
    exponent = -int(np.frexp(spread)[1])
    if sparse.issparse(points):
        layout = np.ldexp(points.data, exponent), points.indices, points.indptr
        return sparse.csr_array(layout, points.shape), exponent
    # A constant column adds nothing to any distance, and might overflow if it were scaled.
    is_constant = (points == points[0]).all(axis=0)
    return np.ldexp(np.where(is_constant, 0, points), exponent), exponent


def _spread(points: Matrix) -> float:
    """Return half the range of the widest column."""
    if points.shape[0] == 0:
        return 0.0
    return float((points.max(axis=0) / 2 - points.min(axis=0) / 2).max())


def picked_at_random(count: int) -> Ints:
    """Return the numbers of up to three tiles' rows of so many points, the same each time."""
    picked = np.random.default_rng(0).choice(count, min(count, 3 * TILE_SIDE), replace=False)
    return np.sort(picked)


def default_gamma(points: Matrix, dtype: np.dtype, is_squared: bool) -> float:
    """Choose gamma from the median distance between distinct points, among a random few."""
    picked = with_copies_merged(points[picked_at_random(points.shape[0])], dtype)
    space = metric_space(picked, is_squared)
    bands = _bands(picked.shape[0])
    tiles = [space.distances(a, b, new_scratch()).ravel() for a in bands for b in bands]
    distances = np.concatenate([np.zeros(0), *tiles])
    with np.errstate(over="ignore", divide="ignore"):
        distances = distances[distances > 0]
        if len(distances) == 0:  # The picked points are copies, or their distances underflow.
            spread = _spread(with_copies_merged(points, dtype))
            if spread == 0:
                return 1.0
            power = 2 if is_squared else 1
            distances = np.array([2 * spread]) ** power
        gamma = float(MEDIAN_EXPONENT / np.median(distances))
    if not 0 < gamma < np.inf:
        raise ValueError(
            "the distances between the points are beyond the range of float64; "
            "multiply X by a factor that brings its spread near 1"
        )
    return gamma


def local_scales(points: Matrix) -> Floats:
    """Return each point's distance to its 7th neighbour.

    Where that is zero, the distance to the nearest point elsewhere takes its place.
    """
    n_nodes = points.shape[0]
    if isinstance(points, np.ndarray) and n_nodes > TILE_SIDE and points.shape[1] <= _SEARCHED_AXES:
        return _searched_scales(points)
    space = metric_space(points, is_squared=True)

    def scales_in(rows: slice, _: None) -> Floats:
        nearest = np.full((rows.stop - rows.start, min(_NEIGHBOUR + 1, n_nodes)), np.inf)
        distinct = np.full(len(nearest), np.inf)
        scratch = new_scratch()
        for columns in _bands(n_nodes):
            note_nearest(space.distances(rows, columns, scratch), nearest, distinct)
        scales = np.sqrt(np.where(nearest[:, -1] > 0, nearest[:, -1], distinct))
        return np.where(scales < np.inf, scales, 1.0)

    if n_nodes == 0:
        return np.zeros(0)
    visit = Pass("", scales_in, None, np.concatenate)
    return Passes().on_threads(visit, _bands(n_nodes), 40 * n_nodes)


def _searched_scales(points: Floats) -> Floats:
    """Find the local scales with a k-d tree over the distinct points, since copies slow it."""
    distinct, places, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    ranks = np.arange(2, _NEIGHBOUR + 2)
    distances, others = KDTree(distinct).query(distinct, ranks, workers=thread_count())
    # Each neighbour counts with all of its copies. A missing one has the index past the end.
    reached = counts[:, None] + np.cumsum(np.append(counts, 0)[others], axis=1)
    scales = distances[np.arange(len(counts)), (reached > _NEIGHBOUR).argmax(axis=1)]
    return np.where((scales > 0) & (scales < np.inf), scales, 1.0)[places.ravel()]


def question_units(table: PointTable, gamma: float | None, is_squared: bool) -> None:
    """Warn if one column decides the weights alone. `gamma` is None if the widths are local."""
    points = table.coordinates[picked_at_random(len(table.labels))]
    if sparse.issparse(points):
        if points.shape[1] > len(table.labels):
            return
        points = points.toarray()
    if len(points) < 3:
        return
    power = 2 if is_squared else 1
    with np.errstate(all="ignore"):
        low, high = np.quantile(points, [0.1, 0.9], axis=0)  # These ignore outliers.
        spreads = np.where(high > low, high - low, points.std(axis=0))
        widest = int(spreads.argmax())
        rest = np.linalg.norm(np.delete(spreads, widest), power)
        if not 0 < _DOMINANT * rest < spreads[widest]:
            return
        # Along a curve or between far clusters, the other columns still tell neighbours apart.
        gap = np.median(np.diff(np.sort(points[:, widest])))
        # They do not if they change a typical weight by as small a share of itself.
        is_unfelt = gamma is not None and _DOMINANT * gamma * rest**power < 1
    if is_unfelt or gap > rest:
        warn(
            f"the column {table.columns[widest]!r} makes up nearly all of the distance between the "
            f"points, with {spreads[widest] / rest:.3g} times the spread of the others together; "
            "leave it out if it is an id or a time, or divide each column by its standard deviation"
        )


def _bands(count: int) -> list[slice]:
    """Divide this many points into slices of a tile's side."""
    return [slice(first, min(first + TILE_SIDE, count)) for first in range(0, count, TILE_SIDE)]
