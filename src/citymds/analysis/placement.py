"""Placing new objects on a finished map, each by itself."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from citymds.arrays import Floats, Indices, StopFlag, row_blocks
from citymds.errors import InputError
from citymds.kernels.placement import Anchors, new_scratch, place_objects
from citymds.kernels.vectors import DOUBLES
from citymds.result import Result
from citymds.running.budget import Budget, Stop
from citymds.running.workers import Workers

PROBES = 128
NEIGHBOURS = 4
STARTS_PER_AXIS = 8
SAMPLED_STARTS_PER_AXIS = 2  # with only a sample as anchors, nearly equal minima cannot be told apart
START_WORK = 4000  # starts × anchors: few anchors leave many local minima, and make each descent cheap
MARGIN = 0.25  # of the map's extent: how far beyond it the probes lie

Rows = Callable[[Indices], tuple[Floats, Floats | None]]
"""For some new objects: their (objects, anchors) dissimilarities, NaN where missing, and any weights."""


class Placer:
    """Minimises Σ w (distance − fitted dissimilarity)² between a new object and the map's `anchors`.

    Nothing here depends on which objects are placed together, nor on chance.
    """

    def __init__(self, result: Result, anchors: Indices) -> None:
        self.anchors = anchors
        self._scale = float(np.abs(result.coordinates).max()) or 1.0
        self._points = result.coordinates[anchors] / self._scale
        starts = SAMPLED_STARTS_PER_AXIS * result.dims
        if len(anchors) == len(result.coordinates):
            starts = max(STARTS_PER_AXIS * result.dims, START_WORK // len(anchors))
        self._starts = min(PROBES, starts)
        self._curve = None if result.level == "ratio" else _Curve(result, self._scale)

    def place(self, rows: Rows, objects: Indices, jobs: int | None) -> Floats:
        """The coordinates of these objects. `rows` is asked for one block at a time."""
        size, dims = self._points.shape
        shared = (self, _prepare(self._points), self._starts, rows)
        blocks = (objects[block] for block in row_blocks(len(objects), size * self._starts))
        with Workers(jobs) as workers:
            try:
                placed = list(workers.map(_place_block, shared, blocks, Budget(), lambda: None))
            except Stop:
                raise KeyboardInterrupt from None
        return np.concatenate([np.empty((0, dims)), *placed]) * self._scale

    def targets(self, objects: Indices, delta: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
        """What the kernel fits: no NaN, in the map's units, with each row's weights summing to 1."""
        weight = np.where(np.isnan(delta), 0.0, 1.0 if weights is None else weights)
        heaviest = weight.max(axis=1, keepdims=True)
        if not heaviest.all():
            raise InputError(f"row {objects[heaviest.argmin()]} has no known dissimilarity to the map")
        with np.errstate(over="ignore"):
            scaled = np.where(weight > 0, delta, 0.0) / self._scale
        if scaled.max() > 1e100:
            raise InputError(f"row {objects[scaled.max(axis=1).argmax()]} is vastly far from the map")
        weight = _padded(weight / heaviest)
        weight /= weight.sum(axis=1, keepdims=True)
        return _padded(scaled if self._curve is None else self._curve(scaled)), weight


def _place_block(shared: Any, objects: Indices, stop: StopFlag) -> Floats:
    placer, anchors, starts, rows = shared
    delta, weight = placer.targets(objects, *rows(objects))
    placed = np.zeros((len(objects), len(anchors.axes)))
    place_objects(anchors, new_scratch(anchors), delta, weight, starts, placed, stop)
    return placed


def _prepare(points: Floats) -> Anchors:
    """Half of the probes are anchors, which follow the map's clusters; the rest fill a box around it."""
    low, high = points.min(axis=0), points.max(axis=0)
    margin = MARGIN * (high - low).max()
    members = points[:: -(-len(points) // (PROBES // 2))]
    others = np.random.default_rng(0).uniform(low - margin, high + margin, (PROBES - len(members), len(low)))
    probes, axes = np.concatenate([members, others]), _padded(points.T)
    apart = cdist(probes, probes, "cityblock")
    neighbours = np.argsort(apart, axis=1, kind="stable")[:, 1 : 1 + NEIGHBOURS].copy()
    return Anchors(axes, np.argsort(axes, axis=1), probes, cdist(probes, axes.T, "cityblock"), neighbours)


def _padded(rows: Floats) -> Floats:
    return np.ascontiguousarray(np.pad(rows, ((0, 0), (0, -rows.shape[1] % DOUBLES))))


class _Curve:
    """The fit's transformation of δ, straight between the values that it saw and beyond them."""

    def __init__(self, result: Result, scale: float) -> None:
        pairs = result.pairs
        assert pairs.fitted is not None
        weight = np.ones(len(pairs.fitted)) if pairs.weight is None else pairs.weight / pairs.weight.max()
        # Free ties give one δ several fitted values. Their mean still rises with δ.
        self._given, group = np.unique(pairs.dissimilarity / scale, return_inverse=True)
        self._fitted = np.bincount(group, weight * (pairs.fitted / scale)) / np.bincount(group, weight)
        span = self._given[-1] - self._given[0]
        self._slope = (self._fitted[-1] - self._fitted[0]) / span if span > 0 else 1.0

    def __call__(self, delta: Floats) -> Floats:
        beyond = delta - np.clip(delta, self._given[0], self._given[-1])
        return np.maximum(np.interp(delta, self._given, self._fitted) + self._slope * beyond, 0.0)
