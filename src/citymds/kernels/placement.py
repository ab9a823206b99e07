"""Placing one object against anchors that stay where they are."""

from typing import Any, NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices, StopFlag
from citymds.kernels.compiler import inlined, kernel, routine
from citymds.kernels.stopping import is_set
from citymds.kernels.vectors import DOUBLES, absolute, doubles, load, store, total, where

MAX_SWEEPS = 60
SETTLED = 1e-9  # a sweep that lowers the stress by less than this share is the last
NEGLIGIBLE = 1e-24  # stress per unit of weight
RIDGE = 1e-9  # beyond a corner of the map two axes act alike, and the Newton system is singular
BACKTRACKS = 4
NEWTON_STEPS = 6
HOPELESS = 100  # a descent this many times its last gain above the best is given up


class Anchors(NamedTuple):
    """n is a whole number of vectors: the last anchors may be padding, which has no weight."""

    axes: Floats  # (dims, n) coordinates
    order: Indices  # (dims, n) the anchors from left to right on each axis
    probes: Floats  # (probes, dims) points spread over the map, from which descents start
    probe_distances: Floats  # (probes, n)
    neighbours: Indices  # (probes, a few) the nearest other probes


class Scratch(NamedTuple):
    point: Floats  # (dims,)
    trial: Floats  # (dims,)
    step: Floats  # (dims,)
    free: Floats  # (dims,) 0 where the point is level with an anchor, at a kink of the stress; else 1
    gram: Floats  # (dims, dims)
    residual: Floats  # (n,) distance less dissimilarity
    trial_residual: Floats  # (n,)
    probe_stress: Floats  # (probes,)
    probe_rank: Floats  # (probes,) the lowest is the next start


def new_scratch(anchors: Anchors) -> Scratch:
    (dims, size), probes = anchors.axes.shape, len(anchors.probes)
    return Scratch(*map(np.empty, (dims, dims, dims, dims, (dims, dims), size, size, probes, probes)))


@kernel
def place_objects(
    anchors: Anchors, work: Scratch, delta: Floats, weight: Floats, starts: int, out: Floats, stop: StopFlag
) -> None:
    """For each row of the (objects, n) `delta` and `weight`, the best of `starts` descents."""
    for row in range(len(delta)):
        if is_set(stop):
            return
        _rank_probes(anchors, work, delta[row], weight[row])
        best = np.inf
        for _ in range(starts):
            probe = _take_lowest(work.probe_rank)
            for axis in range(len(work.point)):
                work.point[axis] = anchors.probes[probe, axis]
            stress = _descend(anchors, work, delta[row], weight[row], best)
            if stress < best:
                best = stress
                for axis in range(len(work.point)):
                    out[row, axis] = work.point[axis]
            if best <= NEGLIGIBLE:
                break


@routine
def _rank_probes(anchors: Anchors, work: Scratch, delta: Floats, weight: Floats) -> None:
    """By stress, but those below all their neighbours first: each of them stands for another basin."""
    stress, highest = work.probe_stress, 0.0
    for probe in range(len(stress)):
        distances, sums = anchors.probe_distances[probe], doubles(0.0)
        for at in range(0, len(delta), DOUBLES):
            residual = load(distances, (at,)) - load(delta, (at,))
            sums = sums + load(weight, (at,)) * residual * residual
        stress[probe] = total(sums)
        highest = max(highest, stress[probe])
    for probe in range(len(stress)):
        work.probe_rank[probe] = stress[probe]
        for rank in range(anchors.neighbours.shape[1]):
            if stress[anchors.neighbours[probe, rank]] < stress[probe]:
                work.probe_rank[probe] = stress[probe] + highest


@routine
def _take_lowest(values: Floats) -> int:
    lowest = 0
    for index in range(len(values)):
        if values[index] < values[lowest]:
            lowest = index
    values[lowest] = np.inf
    return lowest


@routine
def _descend(anchors: Anchors, work: Scratch, delta: Floats, weight: Floats, best: float) -> float:
    """Newton steps follow a valley but stall at kinks; line searches jump over anchors but zigzag.

    The Newton steps come first, so that a narrow basin is explored before any jump leaves it.
    """
    stress = _measure(anchors.axes, work.point, delta, weight, work.residual)
    for axis in range(len(work.point)):
        work.free[axis] = 1.0
    for _ in range(MAX_SWEEPS):
        before = stress
        for _ in range(NEWTON_STEPS):
            if _newton_step(anchors.axes, work, weight) <= SETTLED * stress + NEGLIGIBLE:
                break
            lower = _try_step(anchors.axes, work, delta, weight, stress)
            if lower >= stress:
                break
            stress = lower
        if stress <= NEGLIGIBLE:
            break
        for axis in range(len(work.point)):
            _search_line(anchors, work, weight, axis)
        stress = _measure(anchors.axes, work.point, delta, weight, work.residual)
        if before - stress <= max(SETTLED * stress + NEGLIGIBLE, (stress - best) / HOPELESS):
            break
    return stress


@routine
def _measure(axes: Floats, point: Floats, delta: Floats, weight: Floats, residuals: Floats) -> float:
    sums = doubles(0.0)
    for at in range(0, len(delta), DOUBLES):
        residual = 0.0 - load(delta, (at,))
        for axis in range(len(point)):
            residual = residual + absolute(load(axes, (axis, at)) - point[axis])
        store(residuals, (at,), residual)
        sums = sums + load(weight, (at,)) * residual * residual
    return total(sums)


@routine
def _search_line(anchors: Anchors, work: Scratch, weight: Floats, axis: int) -> None:
    """Move to the global minimum along one axis. The weights sum to 1.

    With r the residual without this axis, the stress at t is Σ w (|t − y| + r)². Between two neighbouring
    anchors that is t² − 2·centre·t + 2·offset plus a constant, and passing an anchor changes both a little.
    """
    places, order, residual = anchors.axes[axis], anchors.order[axis], work.residual
    old, size = work.point[axis], len(places)
    centres = offsets = doubles(0.0)
    for at in range(0, size, DOUBLES):
        spots, weights = load(places, (at,)), load(weight, (at,))
        rest = load(residual, (at,)) - absolute(spots - old)
        store(residual, (at,), rest)
        centres, offsets = centres + weights * (spots + rest), offsets + weights * rest * spots
    centre, offset = total(centres), total(offsets)
    lowest, best, free, left = np.inf, old, 1.0, -np.inf
    for rank in range(size + 1):
        anchor = order[min(rank, size - 1)]
        right = places[anchor] if rank < size else np.inf
        place = min(max(centre, left), right)
        value = place * (place - 2 * centre) + 2 * offset
        if value < lowest:
            lowest, best, free = value, place, 1.0 if place == centre else 0.0
        pull = 2 * weight[anchor] * residual[anchor]
        centre, offset, left = centre - pull, offset - pull * right, right
    work.point[axis], work.free[axis] = best, free
    for anchor in range(size):
        residual[anchor] += abs(best - places[anchor])


@routine
def _newton_step(axes: Floats, work: Scratch, weight: Floats) -> float:
    """The step along the free axes to the minimum of the local quadratic. Returns its squared length."""
    point, step, gram, dims = work.point, work.step, work.gram, len(work.point)
    for axis in range(dims):
        sums = doubles(0.0)
        for at in range(0, len(weight), DOUBLES):
            sums = sums + _sides(axes[axis], at, point[axis]) * load(weight, (at,)) * load(
                work.residual, (at,)
            )
        step[axis], gram[axis, axis] = -total(sums) * work.free[axis], 1.0 + RIDGE
        for other in range(axis):
            sums = doubles(0.0)
            for at in range(0, len(weight), DOUBLES):
                signs = _sides(axes[axis], at, point[axis]) * _sides(axes[other], at, point[other])
                sums = sums + signs * load(weight, (at,))
            gram[axis, other] = gram[other, axis] = total(sums) * work.free[axis] * work.free[other]
    for pivot in range(dims):  # Gauss-Jordan; a positive definite matrix needs no pivoting
        for axis in range(dims):
            if axis != pivot:
                factor = gram[axis, pivot] / gram[pivot, pivot]
                step[axis] -= factor * step[pivot]
                for other in range(dims):
                    gram[axis, other] -= factor * gram[pivot, other]
    squared_length = 0.0
    for axis in range(dims):
        step[axis] /= gram[axis, axis]
        squared_length += step[axis] ** 2
    return squared_length


@inlined
def _sides(places: Floats, at: int, place: float) -> Any:
    return where(load(places, (at,)) < place, doubles(1.0), doubles(-1.0))


@routine
def _try_step(axes: Floats, work: Scratch, delta: Floats, weight: Floats, stress: float) -> float:
    length = 1.0
    for _ in range(BACKTRACKS):
        for axis in range(len(work.point)):
            work.trial[axis] = work.point[axis] + length * work.step[axis]
        if _measure(axes, work.trial, delta, weight, work.trial_residual) < stress:
            for axis in range(len(work.point)):
                work.point[axis] = work.trial[axis]
            return _measure(axes, work.point, delta, weight, work.residual)
        length /= 4
    return stress
