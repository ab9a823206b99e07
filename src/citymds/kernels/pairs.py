"""The smoothed stress of many objects and its slope, 16 pairs at a time in float32.

Layouts here are (dims, padded n), so that neighbouring objects fill a vector. Within `width` of zero,
|t| is replaced by the parabola (t² + width²) / (2 width), which joins it smoothly. The slope is that of
half the stress.
"""

import numpy as np

from citymds.arrays import Singles, StopFlag
from citymds.kernels.compiler import inlined, kernel, routine
from citymds.kernels.machine import address, axis_vectors, multiply_add, prefetch
from citymds.kernels.stopping import is_set
from citymds.kernels.vectors import SINGLES, load, maximum, minimum, singles, store, total

SHARP = 1e-9  # a width at which nothing is smoothed
MOMENTUM = 0.9
TOP_SPEED = 1.0  # the largest dissimilarity: whatever the start, nothing overflows
_FIRST_LANES = np.repeat(np.array([1, 0], np.float32), SINGLES)  # from [16 - k] on: k ones, then zeros


@routine
def row_slope(
    delta: Singles,
    weights: Singles,
    layout: Singles,
    slope: Singles,
    first: int,
    count: int,
    own: int,
    width: float,
    ahead: int,
    pace: int,
) -> float:
    """The stress between object `own` and the `count` objects from `first` on; adds to both ends' slopes.

    `delta` and `weights` hold those pairs from their start. Meanwhile the memory from the address `ahead`
    on is fetched, `pace` bytes a pair, so that waiting for it overlaps with the arithmetic.
    """
    dims = len(layout)
    if dims == 2:  # a constant number of axes keeps their vectors in registers
        return _row_slope(np.int64(2), delta, weights, layout, slope, first, count, own, width, ahead, pace)
    if dims == 3:
        return _row_slope(np.int64(3), delta, weights, layout, slope, first, count, own, width, ahead, pace)
    return _row_slope(dims, delta, weights, layout, slope, first, count, own, width, ahead, pace)


@inlined
def _row_slope(
    dims: int,
    delta: Singles,
    weights: Singles,
    layout: Singles,
    slope: Singles,
    first: int,
    count: int,
    own: int,
    width: float,
    ahead: int,
    pace: int,
) -> float:
    point, pull, clamped = axis_vectors(), axis_vectors(), axis_vectors()
    for axis in range(dims):
        point[axis], pull[axis] = singles(layout[axis, own]), singles(0.0)
    above, below, inverse, stress = singles(width), singles(-width), singles(1.0 / width), singles(0.0)
    done, lift = 0, singles(0.5 * dims * width * width)
    while done < count:
        prefetch(ahead + pace * done)
        prefetch(ahead + pace * (done + SINGLES // 2))
        column, weight = first + done, load(weights, (done,))
        if count - done < SINGLES:
            weight *= load(_FIRST_LANES, (SINGLES - (count - done),))
        distance = lift  # times the width, as are the slopes
        for axis in range(dims):
            gap = load(layout, (axis, column)) - point[axis]
            clamped[axis] = minimum(maximum(gap, below), above)
            distance += clamped[axis] * (gap - 0.5 * clamped[axis])
        residual = distance * inverse - load(delta, (done,))
        force = weight * residual
        stress += force * residual
        for axis in range(dims):
            pull[axis] = multiply_add(force, clamped[axis], pull[axis])
            store(slope, (axis, column), multiply_add(force, clamped[axis], load(slope, (axis, column))))
        done += SINGLES
    for axis in range(dims):
        slope[axis, own] -= total(pull[axis])
    return np.float64(total(stress))


@kernel
def table_slope(
    axes: tuple[int, ...],
    delta: Singles,
    weights: Singles,
    count: int,
    layout: Singles,
    width: float,
    slope: Singles,
) -> float:
    """The stress of `count` objects; adds `width` times its slope to `slope`.

    `delta` is (n, padded n). So is `weights`, or else it is one row that serves for all. `axes` is any tuple
    as long as there are axes: its length is part of its type, so that each gets code of its own.
    """
    dims = len(axes)
    stress, first, pace = 0.0, np.int64(0), np.int64(4)
    for row in range(1, count):
        weight, ahead = weights[row if len(weights) > 1 else 0], address(delta, row + 1, 0)
        stress += _row_slope(dims, delta[row], weight, layout, slope, first, row, row, width, ahead, pace)
    return stress


@kernel
def roll(layout: Singles, velocity: Singles, slope: Singles, steps: Singles, width: float) -> None:
    """One step of the heavy ball, `steps` holding each object's step length. Clears the slope."""
    for axis in range(len(layout)):
        column = 0
        while column < len(steps):
            push = load(slope, (axis, column)) * (1.0 / width) * load(steps, (column,))
            speed = MOMENTUM * load(velocity, (axis, column)) - push
            speed = minimum(maximum(speed, -TOP_SPEED), TOP_SPEED)
            store(velocity, (axis, column), speed)
            store(layout, (axis, column), load(layout, (axis, column)) + speed)
            store(slope, (axis, column), 0.0)
            column += SINGLES


@kernel
def anneal_table(
    axes: tuple[int, ...],
    delta: Singles,
    weights: Singles,
    count: int,
    layout: Singles,
    velocity: Singles,
    slope: Singles,
    steps: Singles,
    widths: Singles,
    stop: StopFlag,
) -> None:
    """One pass and one step for each of `widths`."""
    for index in range(len(widths)):
        if is_set(stop):
            return
        width = np.float64(widths[index])
        table_slope(axes, delta, weights, count, layout, width, slope)
        roll(layout, velocity, slope, steps, width)
