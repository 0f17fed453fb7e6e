"""Carrying out the jobs of `box_plans`, on several panels in the tree's order.

A job is a matrix of weights, or a product of two thin ones. The latter acts on the drops from one
point of its second box, so it never meets the huge potentials behind a weak cut.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._graph.loops.anchors import rows_of_drop
from ..._runtime.jit import compiled, compiled_reordering_sums
from ..._runtime.lanes import LANES, load, new_panel, store, total, zero
from ..._runtime.types import Floats, Ints, Panel
from .box_plans import PAIRWISE
from .boxes import Boxes
from .distances import BLOCK_ROWS, EXPONENTIAL, PLAIN, ROUGH_EXPONENTIAL, dense_distances
from .exponential import exponentiate
from .tiles import add_tile_currents

_AT_ONCE = 32  # The monomials of so many points are held together.


class Polynomials(NamedTuple):
    """Monomial k is monomial `parent[k]` times the coordinate `axis[k]`. They go by degree."""

    parent: Ints
    axis: Ints
    degree: Ints
    multiplicity: Floats  # In the power of an inner product.
    counts: Ints  # Of the monomials up to each degree.
    coefficients: Floats  # By the coupling's step, the polynomial's degree, and the power.


class Panels(NamedTuple):
    """The panels of a product, stacked along the first axis of each array.

    Unless `degrees` is empty, the weighted degrees are added to it too.
    """

    indptr: Ints
    anchors: Ints
    x: Panel
    out: Panel
    degrees: Floats


class Workspace(NamedTuple):
    matrix: Floats  # The weights of two boxes, or the monomials of some points.
    columns: Floats
    offsets: Floats
    sums: Floats
    drops: Panel
    moments: Panel

    @classmethod
    def new(cls, most_points: int, most_monomials: int, axes: int, n_panels: int) -> "Workspace":
        """Allocate scratch space for the largest job, with sizes rounded up to whole lanes."""
        side = -(-max(most_points, _AT_ONCE) // LANES) * LANES
        rows = -(-max(side, most_monomials) // LANES) * LANES
        return cls(
            new_panel(rows * side // LANES),
            np.zeros((side // LANES, axes, LANES)),
            np.zeros((axes, _AT_ONCE)),
            np.zeros((3, rows)),
            new_panel(side),
            new_panel(2 * max(n_panels, 1) * rows).reshape(2, -1, rows, LANES),
        )


@compiled
def run_jobs(
    boxes: Boxes,
    polynomials: Polynomials,
    centre: Floats,
    jobs: Ints,
    scale: float,
    is_local: bool,
    is_rough: bool,
    panels: Panels,
    work: Workspace,
) -> None:
    """Add L x to `panels.out`, where L is the Laplacian of the jobs' weights."""
    for job in range(len(jobs)):
        a = jobs[job, 0]
        b = jobs[job, 1]
        degree = jobs[job, 2]
        step = jobs[job, 3]
        if degree == PAIRWISE:
            _run_pairwise_job(boxes, a, b, scale, is_local, is_rough, panels, work)
        elif degree >= 0:
            _run_polynomial_job(boxes, polynomials, centre, a, b, degree, step, scale, panels, work)


@compiled_reordering_sums
def _run_pairwise_job(
    boxes: Boxes,
    a: int,
    b: int,
    scale: float,
    is_local: bool,
    is_rough: bool,
    panels: Panels,
    work: Workspace,
) -> None:
    """Form the tile of weights between two boxes, and add its currents to each panel."""
    first, stop, low, _, narrowness, _, _, _, gamma, is_squared = boxes
    top = first[a]
    left = first[b]
    height = stop[a] - first[a]
    width = stop[b] - first[b]
    blocks = -(-width // LANES)
    rows = -(-height // BLOCK_ROWS) * BLOCK_ROWS
    columns = work.columns[:blocks]
    tile = work.matrix
    stride = blocks * LANES
    for column in range(width):
        for axis in range(low.shape[1]):
            columns[column // LANES, axis, column % LANES] = low[left + column, axis]
    if is_local:
        finish = PLAIN  # The exponents must first be scaled by the points' widths.
    elif is_rough:
        finish = ROUGH_EXPONENTIAL
    else:
        finish = EXPONENTIAL
    dense_distances(low[top : top + rows], columns, is_squared, -gamma, finish, tile)
    flat = tile.reshape(-1)
    row_sums = work.sums[0]
    column_sums = work.sums[1]
    for column in range(stride):
        column_sums[column] = 0
    for row in range(height):
        begin = np.uint64(row * stride)
        degree = 0.0
        if is_local:
            for column in range(np.uint64(width)):
                flat[begin + column] *= narrowness[top + row] * narrowness[np.uint64(left) + column]
            exponentiate(flat, row * stride, (row + 1) * stride, is_rough)
        for column in range(width, stride):
            flat[row * stride + column] = 0
        if a == b:  # Each pair within a box counts once, above the diagonal.
            for column in range(row + 1):
                flat[row * stride + column] = 0
        for column in range(np.uint64(stride)):
            weight = scale * flat[begin + column]
            flat[begin + column] = weight
            column_sums[column] += weight
            degree += weight
        row_sums[row] = degree
    column_values = work.drops  # These are the columns' potentials, and later their currents.
    inflow = work.moments[0, 0]
    indptr, anchors, x, out, degrees = panels
    for at in range(len(x)):
        if (
            indptr[at, top] < indptr[at, top + height]
            and indptr[at, left] < indptr[at, left + width]
        ):
            # A weak cut may run through both boxes, so each pair finds its own drop.
            weights = flat[: height * stride].reshape(height, stride)[:, :width].copy()
            add_tile_currents(weights, top, left, indptr[at], anchors[at], x[at], out[at])
            continue
        own = x[at]
        currents = out[at]
        for row in range(rows):
            store(inflow, row, zero(inflow))
        for column in range(width):
            store(column_values, column, load(own, left + column))
        _add_product(flat, stride, height, width, column_values, inflow)
        _drops_to_currents(flat, stride, height, width, column_sums, own[top:], column_values)
        for row in range(height):
            outflow = row_sums[row] * load(own, top + row) - load(inflow, row)
            store(currents, top + row, load(currents, top + row) + outflow)
        for column in range(width):
            node = left + column
            store(currents, node, load(currents, node) + load(column_values, column))
    if len(degrees):
        for row in range(height):
            degrees[top + row] += row_sums[row]
        for column in range(width):
            degrees[left + column] += column_sums[column]


@compiled_reordering_sums
def _run_polynomial_job(
    boxes: Boxes,
    polynomials: Polynomials,
    centre: Floats,
    a: int,
    b: int,
    degree: int,
    step: int,
    scale: float,
    panels: Panels,
    work: Workspace,
) -> None:
    """Add the currents between two boxes, whose weights a polynomial separates.

    A box *gives* its moments, which are the sums of its points' drops times each monomial. The
    other box *takes* them to find its currents. There are three sweeps: b gives; a takes and gives;
    b takes. A box that is paired with itself gives once and takes once. Side 0 holds b's moments,
    and side 1 a's.
    """
    first, stop, low, _, narrowness, _, _, _, gamma, is_squared = boxes
    parent, axis_of, degree_of, multiplicity, counts, coefficients = polynomials
    rank = counts[degree]
    origin = first[b]
    root = math.sqrt(2 * gamma)
    axes = low.shape[1]
    basis = work.matrix.reshape(-1)
    masses = work.sums
    offsets = work.offsets
    sums = work.sums[2]
    drops = work.drops
    n_panels = len(panels.x)
    between = 0.0
    for axis in range(axes):
        gap = abs(centre[a, axis] - centre[b, axis])
        between += gap * gap if is_squared else gap
    for sweep in range(2 if a == b else 3):
        own, other, side = (a, b, 1) if sweep == 1 else (b, a, 0)
        gives = sweep < (1 if a == b else 2)
        takes = sweep > 0
        mine = work.moments[side]
        theirs = work.moments[1 - side]
        if gives:
            for term in range(rank):
                masses[side, term] = 0
                for at in range(n_panels):
                    store(mine, at * mine.shape[1] + term, zero(drops))
        for begin in range(first[own], stop[own], _AT_ONCE):
            size = min(_AT_ONCE, stop[own] - begin)
            for point in range(np.uint64(_AT_ONCE)):
                # Places beyond `size` keep this exponent, which gives them no weight.
                basis[point] = -np.inf
                sums[point] = 0.0
            for point in range(np.uint64(size)):
                distance = 0.0 if side else -between
                row = np.uint64(begin) + point
                for axis in range(np.uint64(axes)):
                    gap = abs(low[row, axis] - centre[np.uint64(other), axis])
                    distance += gap * gap if is_squared else gap
                    offsets[axis, point] = root * (low[row, axis] - centre[np.uint64(own), axis])
                basis[point] = -gamma * distance * narrowness[row] * narrowness[other]
            exponentiate(basis, 0, _AT_ONCE, False)
            for term in range(rank):
                inflow = masses[1 - side, term] if takes else 0.0
                mass = zero(drops)
                for group in range(_AT_ONCE // LANES):
                    monomial = load(work.matrix, parent[term] * (_AT_ONCE // LANES) + group)
                    if term:
                        monomial = monomial * load(
                            offsets, axis_of[term] * (_AT_ONCE // LANES) + group
                        )
                    elif side:
                        monomial = scale * monomial
                    store(work.matrix, term * (_AT_ONCE // LANES) + group, monomial)
                    # Row 2 of `masses` is `sums`, which gathers each point's degree.
                    place = 2 * masses.shape[1] // LANES + group
                    store(masses, place, load(masses, place) + inflow * monomial)
                    mass += monomial
                masses[side, term] += total(mass) if gives else 0.0
            for at in range(n_panels):
                _read_drops(panels, at, begin, size, origin, drops)
                if gives:
                    _add_product(basis, _AT_ONCE, rank, size, drops, mine[at])
                if takes:
                    _drops_to_currents(basis, _AT_ONCE, rank, size, sums, theirs[at], drops)
                    _add_currents(panels, at, begin, size, origin, drops)
            if takes and len(panels.degrees):
                for point in range(size):
                    panels.degrees[begin + point] += sums[point] - (scale if a == b else 0.0)
        if not gives:
            continue
        for term in range(rank):
            factor = multiplicity[term] * coefficients[step, degree, degree_of[term]]
            masses[side, term] *= factor
            for at in range(n_panels):
                slot = at * mine.shape[1] + term
                store(mine, slot, factor * load(mine, slot))


@compiled
def _read_drops(panels: Panels, at: int, begin: int, size: int, origin: int, drops: Panel) -> None:
    """Set `drops` to the drops from `size` points, starting at `begin`, to the `origin`."""
    indptr = panels.indptr[at]
    anchors = panels.anchors[at]
    x = panels.x[at]
    for point in range(size):
        near, far = rows_of_drop(indptr, anchors, begin + point, origin)
        store(drops, point, load(x, near) - load(x, far))


@compiled
def _add_currents(
    panels: Panels, at: int, begin: int, size: int, origin: int, currents: Panel
) -> None:
    """Apply the transpose of `_read_drops`.

    A job's currents sum to zero, so an origin without anchors gets none.
    """
    indptr = panels.indptr[at]
    anchors = panels.anchors[at]
    out = panels.out[at]
    for point in range(size):
        near, far = rows_of_drop(indptr, anchors, begin + point, origin)
        store(out, near, load(out, near) + load(currents, point))
        if indptr[origin] < indptr[origin + 1]:
            store(out, far, load(out, far) - load(currents, point))


@compiled
def _add_product(
    matrix: Floats, stride: int, height: int, width: int, x: Panel, out: Panel
) -> None:
    """Add `matrix @ x` to `out`. Up to three rows beyond `height` get values of no meaning."""
    for row in range(0, height, 4):
        a, b, c, d = load(out, row), load(out, row + 1), load(out, row + 2), load(out, row + 3)
        for column in range(width):
            at = row * stride + column
            value = load(x, column)
            a += load(matrix, at) * value
            b += load(matrix, at + stride) * value
            c += load(matrix, at + 2 * stride) * value
            d += load(matrix, at + 3 * stride) * value
        store(out, row, a)
        store(out, row + 1, b)
        store(out, row + 2, c)
        store(out, row + 3, d)


@compiled
def _drops_to_currents(
    matrix: Floats, stride: int, height: int, width: int, sums: Floats, x: Panel, drops: Panel
) -> None:
    """Overwrite `drops` with the currents `sums * drops - matrix.T @ x`."""
    for column in range(0, width, 4):
        a, b, c, d = zero(x), zero(x), zero(x), zero(x)
        for row in range(height):
            at = row * stride + column
            value = load(x, row)
            a += load(matrix, at) * value
            b += load(matrix, at + 1) * value
            c += load(matrix, at + 2) * value
            d += load(matrix, at + 3) * value
        store(drops, column, sums[column] * load(drops, column) - a)
        store(drops, column + 1, sums[column + 1] * load(drops, column + 1) - b)
        store(drops, column + 2, sums[column + 2] * load(drops, column + 2) - c)
        store(drops, column + 3, sums[column + 3] * load(drops, column + 3) - d)


@compiled
def add_biclique_currents(
    boxes: Boxes, jobs: Ints, weights: Floats, indptr: Ints, anchors: Ints, x: Panel, out: Panel
) -> None:
    """out += L x, where each job joins all points of its two boxes with its one weight."""
    for job in range(len(jobs)):
        a, b = jobs[job, 0], jobs[job, 1]
        origin = boxes.first[b]
        if weights[job] == 0:
            continue
        for sweep in range(1 if a == b else 2):
            own, other = (b, a) if sweep else (a, b)
            summed = zero(x)
            for point in range(boxes.first[other], boxes.stop[other]):
                near, far = rows_of_drop(indptr, anchors, point, origin)
                summed += load(x, near) - load(x, far)
            size = float(boxes.stop[other] - boxes.first[other])
            for point in range(boxes.first[own], boxes.stop[own]):
                near, far = rows_of_drop(indptr, anchors, point, origin)
                current = weights[job] * (size * (load(x, near) - load(x, far)) - summed)
                store(out, near, load(out, near) + current)
                store(out, far, load(out, far) - current)
