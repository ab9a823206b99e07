"""Placing objects one by one against landmarks that stay where they are."""

import math

import numpy as np

from citymds.arrays import Indices, Singles, StopFlag
from citymds.kernels.compiler import inlined, kernel, routine
from citymds.kernels.machine import axis_vectors
from citymds.kernels.stopping import is_set
from citymds.kernels.vectors import SINGLES, absolute, load, singles, store, total, where

LONGEST_STEP = 8.0  # in units of the step that would be exact on a line
HOPELESS = 2.5  # times the best site's stress: no descent starts there
SETTLED = 1e-5  # of the object's stress: a smaller gain ends its descent


@kernel
def place_rows(
    delta: Singles,
    weights: Singles,
    own: Indices,
    layout: Singles,
    count: int,
    sites: Singles,
    site_distances: Singles,
    judges: int,
    radius: float,
    attempts: int,
    points: Singles,
    rounds: int,
    work: Singles,
    stop: StopFlag,
) -> None:
    """Move each of the (rows, dims) `points` to the best of several local minima of its own stress.

    The contenders are the point itself, unless it is NaN, and the ends of cheap descents against the first
    `judges` landmarks. Those start from the best sites away from the places tried before: by `radius`,
    or less if the object fits well.

    delta: (rows, padded count), to the landmarks; `weights` likewise, or one row for all.
    own: which landmark each row is, or -1.
    layout: (dims, padded count), the landmarks. `judges` is a multiple of 16, or all of them.
    sites: (sites, dims); `site_distances` are from them to the judges.
    work: (7, enough for the landmarks or the sites).
    """
    weight, costs, trial = work[0], work[1], work[2]
    for row in range(len(points)):
        if is_set(stop):
            return
        column, mass, judges_mass = 0, singles(0.0), singles(0.0)
        while column < count:
            given = load(weights, (row if len(weights) > 1 else 0, column))
            store(weight, (column,), given)
            mass += given
            judges_mass = mass if column < judges else judges_mass
            column += SINGLES
        if own[row] >= 0:
            weight[own[row]] = 0.0
        _rate_sites(delta[row], weight, site_distances, costs)
        point, best, hopeless = points[row], np.inf, HOPELESS * costs[_best_site(costs, len(sites))]
        # The better the object fits, the finer its basins are.
        reach = min(radius, math.sqrt(1.5 * hopeless / max(total(judges_mass), 1e-30)))
        for attempt in range(-1 if point[0] == point[0] else 0, attempts):
            if attempt < 0:
                _copy(point, trial, len(point))
            else:
                site = _best_site(costs, len(sites))
                if attempt > 0 and not costs[site] <= hopeless:
                    break
                _copy(sites[site], trial, len(point))
                _rule_out(sites, costs, trial, reach)
                _descend(delta[row], weight, total(judges_mass), layout, judges, rounds, work)
            _rule_out(sites, costs, trial, reach)
            stress = _descend(delta[row], weight, total(mass), layout, count, 1, work)
            if stress < best:
                best = stress
                _copy(trial, point, len(point))
        _copy(point, trial, len(point))
        _descend(delta[row], weight, total(mass), layout, count, rounds, work)
        _copy(trial, point, len(point))


@inlined
def _copy(source: Singles, copy: Singles, dims: int) -> None:
    for axis in range(dims):
        copy[axis] = source[axis]


@inlined
def _rate_sites(delta: Singles, weight: Singles, site_distances: Singles, costs: Singles) -> None:
    for site in range(len(site_distances)):
        column, cost = 0, singles(0.0)
        while column < site_distances.shape[1]:
            residual = load(site_distances, (site, column)) - load(delta, (column,))
            cost += load(weight, (column,)) * residual * residual
            column += SINGLES
        costs[site] = total(cost)


@routine
def _best_site(costs: Singles, count: int) -> int:
    best, lowest = 0, costs[0]
    for site in range(count):
        if costs[site] < lowest:
            best, lowest = site, costs[site]
    return best


@routine
def _rule_out(sites: Singles, costs: Singles, tried: Singles, radius: float) -> None:
    for site in range(len(sites)):
        distance = np.float32(0.0)
        for axis in range(sites.shape[1]):
            distance += abs(sites[site, axis] - tried[axis])
        costs[site] = np.float32(np.inf) if distance <= radius else costs[site]


@routine
def _descend(
    delta: Singles,
    weight: Singles,
    mass: float,
    layout: Singles,
    count: int,
    rounds: int,
    work: Singles,
) -> float:
    """Barzilai-Borwein steps from the point work[2], which ends as the best one seen. Returns its stress."""
    dims = len(layout)
    point, move, before, trial, slope = work[2], work[3], work[4], work[5], work[6]
    for axis in range(dims):
        trial[axis], move[axis], before[axis] = point[axis], 0.0, 0.0
    best = np.inf
    for round_ in range(rounds):
        if dims == 2:  # a constant number of axes keeps their vectors in registers
            stress = _point_slope(2, delta, weight, layout, count, trial, slope)
        elif dims == 3:
            stress = _point_slope(3, delta, weight, layout, count, trial, slope)
        else:
            stress = _point_slope(dims, delta, weight, layout, count, trial, slope)
        settled = abs(best - stress) <= SETTLED * stress
        if stress < best:
            best = stress
            _copy(trial, point, dims)
        if settled:
            break
        length, bend, steepest = 0.0, 0.0, 0
        for axis in range(dims):
            now = slope[axis] / max(mass, 1e-30)
            length += move[axis] * move[axis]
            bend += move[axis] * (now - before[axis])
            before[axis] = now
            steepest = axis if abs(slope[axis]) > abs(slope[steepest]) else steepest
        step = min(length / bend, LONGEST_STEP) if bend > 0 else 1.0
        for axis in range(dims):
            # Beyond a corner of the map the stress is flat along a diagonal, and a point would be stranded
            # there. So the first step, which for an outlier is long, follows one axis only.
            move[axis] = -step * before[axis] if round_ > 0 or axis == steepest else 0.0
            trial[axis] += move[axis]
    return best


@inlined
def _point_slope(
    dims: int, delta: Singles, weight: Singles, layout: Singles, count: int, point: Singles, slope: Singles
) -> float:
    """The point's stress with the first `count` landmarks; writes the slope of half of it."""
    gaps, pull = axis_vectors(), axis_vectors()
    for axis in range(dims):
        pull[axis] = singles(0.0)
    stress, column = singles(0.0), 0
    while column < count:
        residual = 0.0 - load(delta, (column,))
        for axis in range(dims):
            gaps[axis] = point[axis] - load(layout, (axis, column))
            residual += absolute(gaps[axis])
        force = load(weight, (column,)) * residual
        stress += force * residual
        for axis in range(dims):
            pull[axis] += where(gaps[axis] < 0.0, 0.0 - force, force)
        column += SINGLES
    for axis in range(dims):
        slope[axis] = total(pull[axis])
    return np.float64(total(stress))
