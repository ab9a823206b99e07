"""Sixteen layouts at once, one in each lane of a float32 vector, descending on smoothed stress.

Every lane runs the same instructions, so the loops are fully vectorised however few the objects are.
A set of layouts has the shape (n, dims, 16).
"""

from typing import NamedTuple

import numpy as np

from citymds.arrays import Singles, StopFlag
from citymds.kernels.compiling.decorators import inlined, kernel
from citymds.kernels.distance import lane_distances, smoothed_term, smoothing_offset
from citymds.kernels.lanes.regression import LaneRegression, regress
from citymds.kernels.random import State, below
from citymds.kernels.vectors import (
    SINGLES,
    Lanewise,
    is_set,
    load,
    maximum,
    minimum,
    multiply_add,
    registers,
    singles,
    store,
)

LANES = SINGLES
LEAST_WIDTH = 1e-6
SMOOTHING, TIE_WIDTH, RATE, MOMENTUM, HEAT = range(5)  # the columns of a schedule, with a row for each step
NOISE_PERIOD = 1024
_NOISE = np.resize(
    np.random.default_rng(0).permutation(np.linspace(-1, 1, NOISE_PERIOD)), NOISE_PERIOD + LANES
)
_NOISE = _NOISE.astype(np.float32)


class Descent(NamedTuple):
    """A problem, and the work arrays of sixteen descents on it."""

    delta: Singles  # (n, n)
    weights: Singles  # (n, n)
    mobility: Singles  # (n,) each object's step for a unit of force
    layouts: Singles
    scaled: Singles  # the layouts in units of the smoothing width
    velocity: Singles
    force: Singles
    smoothing: Singles  # (16,) each lane's own width
    stresses: Singles  # (16,) those that the last descent ended with


@kernel
def descend(
    descent: Descent,
    regression: LaneRegression | None,
    schedule: Singles,
    residual: float,
    state: State,
    stop: StopFlag,
) -> None:
    """Heavy-ball descent, shaken by noise, while the smoothing shrinks. `residual` is that of a typical pair.

    The width of a step is the sum of two parts. The lane's own smoothing flattens shallow minima and is
    gone early. The other rounds off the kinks in which tied coordinates sit: a tie is held with a force of
    about one residual, against a stiffness of about n. It shrinks along with the step length, because a kink
    sharper than the step would make the descent chatter and never settle.
    """
    layouts, velocity = descent.layouts, descent.velocity
    size, dims, _ = layouts.shape
    smoothing, stretch = load(descent.smoothing, (0,)), singles(1.0)
    for step in range(len(schedule) + 1):
        last = step == len(schedule) or is_set(stop)
        if regression is not None and (last or step % regression.ranking.interval == 0):
            stress, stretch = regress(regression, layouts, 50 if last else 3 if step == 0 else 1)
            store(descent.stresses, (0,), stress)
        if last:
            break
        tie_width = residual / size * schedule[step, TIE_WIDTH] + LEAST_WIDTH
        width = smoothing * schedule[step, SMOOTHING] + tie_width
        sharpness = 1.0 / width
        for point in range(size):
            for axis in range(dims):
                store(descent.scaled, (point, axis), load(layouts, (point, axis)) * sharpness)
        _find_all_forces(descent, regression, sharpness * stretch)
        rate, momentum = width * schedule[step, RATE], schedule[step, MOMENTUM] if step else np.float32(0.0)
        shake, place, stride = residual * schedule[step, HEAT], below(state, NOISE_PERIOD), 2 * step + 37
        for point in range(size):
            push = rate * descent.mobility[point]
            for axis in range(dims):
                place = (place + stride) & (NOISE_PERIOD - 1)
                speed = load(descent.force, (point, axis)) * push + load(velocity, (point, axis)) * momentum
                speed += load(_NOISE, (place,)) * shake
                speed = minimum(maximum(speed, -1.0), 1.0)  # a lane that runs away must not overflow
                store(velocity, (point, axis), speed)
                store(layouts, (point, axis), load(layouts, (point, axis)) + speed)
    if regression is None:
        store(descent.stresses, (0,), _stress(descent))


@inlined
def _find_all_forces(descent: Descent, regression: LaneRegression | None, sharpness: Lanewise) -> None:
    """A constant number of axes keeps a point in registers, which is twice as fast."""
    dims = descent.layouts.shape[1]
    if dims == 1:
        _find_forces(descent, regression, sharpness, 1)
    elif dims == 2:
        _find_forces(descent, regression, sharpness, 2)
    elif dims == 3:
        _find_forces(descent, regression, sharpness, 3)
    elif dims == 4:
        _find_forces(descent, regression, sharpness, 4)
    elif dims == 5:
        _find_forces(descent, regression, sharpness, 5)
    elif dims == 6:
        _find_forces(descent, regression, sharpness, 6)
    elif dims == 7:
        _find_forces(descent, regression, sharpness, 7)
    elif dims == 8:
        _find_forces(descent, regression, sharpness, 8)
    else:
        _find_forces(descent, regression, sharpness, dims)


@inlined
def _find_forces(descent: Descent, regression: LaneRegression | None, sharpness: Lanewise, dims: int) -> None:
    """Minus half the gradient of the stress of `scaled`, smoothed to a width of 1."""
    scaled, force = descent.scaled, descent.force
    own, pull, slope = registers(scaled), registers(scaled), registers(scaled)
    offset = smoothing_offset(dims, 1.0)
    for point in range(len(scaled)):
        for axis in range(dims):
            own[axis], pull[axis] = load(scaled, (point, axis)), singles(0.0)
        for partner in range(point):
            if regression is not None:
                residual = offset - sharpness * load(regression.fitted, (point * (point - 1) // 2 + partner,))
            else:
                residual = offset - sharpness * descent.delta[point, partner]
            for axis in range(dims):
                term, slope[axis] = smoothed_term(own[axis] - load(scaled, (partner, axis)), 1.0)
                residual += term
            residual *= descent.weights[point, partner]
            for axis in range(dims):
                pull[axis] = multiply_add(residual, slope[axis], pull[axis])
                store(
                    force, (partner, axis), multiply_add(residual, slope[axis], load(force, (partner, axis)))
                )
        for axis in range(dims):
            store(force, (point, axis), 0.0 - pull[axis])


@inlined
def _stress(descent: Descent) -> Lanewise:
    layouts = descent.layouts
    stress = singles(0.0)
    for point in range(len(layouts)):
        row = singles(0.0)  # summed by rows, to keep the digits that float32 has
        for partner in range(point):
            residual = lane_distances(layouts, point, partner, singles(-descent.delta[point, partner]))
            row += residual * residual * descent.weights[point, partner]
        stress += row
    return stress
