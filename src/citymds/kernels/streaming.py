"""Passes over a matrix that is too large to copy, and the look-up of fitted dissimilarities."""

from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices, Singles, StopFlag
from citymds.kernels.compiler import inlined, kernel, routine
from citymds.kernels.machine import address, look_up, narrowed
from citymds.kernels.pairs import two_rows_slope
from citymds.kernels.stopping import is_set
from citymds.kernels.vectors import DOUBLES, SINGLES, absolute, load, maximum, minimum, singles, store, where

TILE = 1024  # columns at a time: their coordinates and slopes stay in the first-level cache


class Curve(NamedTuple):
    """Fitted dissimilarities as a function of δ. With no knots, they are δ itself."""

    knots: Singles  # ascending
    low: Singles  # at a knot, tied pairs may take any value from low to high: the nearest to their distance
    high: Singles
    rise: Singles  # the slope from `high` on, up to the next knot
    stretch: float  # of all values, to give them the sum of squares of δ


@routine
def bend_row(curve: Curve, delta: Singles, count: int, point: Singles, layout: Singles, first: int) -> None:
    """Replace δ, from `point` to the `count` objects from `first` on, by the fitted dissimilarity."""
    knots, column = curve.knots, 0
    while column < count:
        given, place, span = load(delta, (column,)), singles(0.0), len(knots)
        while span > 1:  # a binary search in every lane
            further = place + np.float32(span >> 1)
            place = where(look_up(knots, further) <= given, further, place)
            span -= span >> 1
        excess, distance = given - look_up(knots, place), singles(0.0)
        for axis in range(len(layout)):
            distance += absolute(load(layout, (axis, first + column)) - point[axis])
        value = look_up(curve.high, place) + look_up(curve.rise, place) * excess
        value = where(excess == 0.0, minimum(maximum(distance, look_up(curve.low, place)), value), value)
        store(delta, (column,), curve.stretch * maximum(value, 0.0))
        column += SINGLES


@kernel
def bend_rows(curve: Curve, delta: Singles, counts: Indices, points: Singles, layout: Singles) -> None:
    """`bend_row` for each of the (rows, dims) points, against the first counts[row] objects."""
    for row in range(len(points)):
        bend_row(curve, delta[row], counts[row], points[row], layout, 0)


@kernel
def matrix_slope(
    axes: tuple[int, ...],
    matrix: Floats,
    weights: Floats,
    units: tuple[float, float],
    curve: Curve,
    rows: tuple[int, int],
    layout: Singles,
    width: float,
    slope: Singles,
    work: Singles,
    stop: StopFlag,
) -> float:
    """As `table_slope`, for an even number of rows of the lower triangle, read from the user's own arrays.

    `weights` may be empty. `units` are those of δ and of the weights. `work` is (5, TILE), and finite.
    """
    deltas, row_weights, point = (work[0], work[1]), (work[2], work[3]), work[4]
    stress, first = 0.0, 0
    while first < rows[1] and not is_set(stop):
        for row in range(max(rows[0], first + rows[0] % 2), rows[1], 2):
            count = min(TILE, row + 1 - first)
            for which in range(2):
                delta, weight = work[which], work[2 + which]
                _narrow(matrix, row + which, first, count, units[0], delta)
                if len(weights):
                    _narrow(weights, row + which, first, count, units[1], weight)
                _drop_missing(delta, weight, count, len(weights) > 0)
                if len(curve.knots):
                    for axis in range(len(axes)):
                        point[axis] = layout[axis, row + which]
                    bend_row(curve, delta, count, point, layout, first)
            columns, ahead = (
                (first, first + count),
                (address(matrix, row + 2, first), address(matrix, row + 3, first)),
            )
            stress += two_rows_slope(
                len(axes), deltas, row_weights, layout, slope, row, columns, width, ahead, 8
            )
        first += TILE
    return stress


@inlined
def _narrow(matrix: Floats, row: int, first: int, count: int, unit: float, narrow: Singles) -> None:
    """Part of a row as float32, in whole vectors where the row has room for them."""
    factor, done = 1.0 / unit, 0
    while done < count and first + done + SINGLES <= len(matrix):
        low, high = load(matrix, (row, first + done)), load(matrix, (row, first + done + DOUBLES))
        store(narrow, (done,), narrowed(low * factor, high * factor))
        done += SINGLES
    while done < count:
        narrow[done] = matrix[row, first + done] * factor
        done += 1


@inlined
def _drop_missing(delta: Singles, weight: Singles, count: int, weighted: bool) -> None:
    """A missing pair gets weight zero. A pair of weight zero may hold any δ, even one that overflowed."""
    done = 0
    while done < count:
        given = load(delta, (done,))
        kept = where(given == given, load(weight, (done,)) if weighted else singles(1.0), 0.0)
        store(weight, (done,), kept)
        store(delta, (done,), where(kept > 0.0, given, 0.0))
        done += SINGLES


@kernel
def listed_slope(
    first: Indices,
    second: Indices,
    delta: Singles,
    weights: Singles,
    layout: Singles,
    width: float,
    slope: Singles,
) -> float:
    """As `table_slope`, for a list of pairs: where few are known, that beats reading the matrix."""
    stress, above = 0.0, np.float32(width)
    for pair in range(len(first)):
        one, other = np.uint64(first[pair]), np.uint64(second[pair])
        distance = np.float32(0.5 * len(layout) * width * width)
        for axis in range(len(layout)):
            gap = layout[axis, one] - layout[axis, other]
            clamped = min(max(gap, -above), above)
            distance += clamped * (gap - np.float32(0.5) * clamped)
        residual = distance / above - delta[pair]
        force = weights[pair] * residual
        stress += force * residual
        for axis in range(len(layout)):
            push = force * min(max(layout[axis, one] - layout[axis, other], -above), above)
            slope[axis, one] += push
            slope[axis, other] -= push
    return stress
