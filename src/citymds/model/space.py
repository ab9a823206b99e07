"""The geometry of a map. All that the Python code knows of its distances is here."""

import math
import operator
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from citymds.arrays import Floats, Indices, StopFlag
from citymds.data.pairs import Pairs
from citymds.model.dense import DenseProblem

if TYPE_CHECKING:
    from citymds.kernels.distance import Norm

MAX_DIMS = 10
MODELS = ("mean", "weighted")
OFF_CENTRE = 1e-6  # of the axis's standard deviation
_NAMES = {1: "city-block", 2: "Euclidean", math.inf: "dominance"}
_DISTANCES = {
    1: "the sum of their differences along the axes",
    2: "the length of the straight line between them",
    math.inf: "the largest of their differences along the axes",
}


@dataclass(frozen=True)
class Space:
    """Layouts are (n, dims). Shifts, mirrorings and axis swaps keep every distance, and so may rotations."""

    dims: int
    p: float = 1.0
    weighted: bool = False  # each subject sees the axes stretched in a way of their own

    @property
    def exponent(self) -> float:
        """The p that distances are computed with: on one axis all are the same."""
        return 1.0 if self.dims == 1 else self.p

    @property
    def rotates(self) -> bool:
        """Whether a rotation changes no fit, so that the axes mean nothing."""
        return self.exponent == 2 and not self.weighted

    @property
    def has_qp(self) -> bool:
        """Whether, with the order on every axis fixed, the best layout is that of a quadratic programme."""
        return self.exponent == 1 and not self.weighted

    @property
    def norm(self) -> "Norm | None":
        """The geometry as the kernels take it."""
        from citymds.kernels.distance import norm_of

        return norm_of(self.exponent)

    @property
    def diagonal(self) -> float:
        """The distance across a gap of 1 on every axis."""
        return float(self.dims ** (1 / self.exponent))

    @property
    def stiffness(self) -> float:
        """The most that the squares of a distance's slopes add up to. It limits the length of a descent's step."""
        return float(self.dims ** max(0.0, 2 / self.exponent - 1))

    @property
    def name(self) -> str:
        return _NAMES.get(self.p, f"Minkowski (p = {self.p:g})")

    @property
    def heading(self) -> str:
        """The name at the start of a sentence."""
        return self.name[0].upper() + self.name[1:]

    @property
    def explanation(self) -> str:
        general = f"(Σ |difference|^p)^(1/p) over the axes, with p = {self.p:g}"
        distance = f"The distance between two objects is {_DISTANCES.get(self.p, general)}"
        if self.weighted:
            distance += ", once the axes are stretched by a subject's weights"
        if self.rotates:
            return (
                f"{distance}. Any rotation of the map fits as well, so its axes have no meaning of their own: "
                "they are merely the directions of most spread."
            )
        return f"{distance}. The map may be mirrored or have its axes swapped, but must not be rotated."

    def _length(self, gaps: Iterable[Floats]) -> Floats:
        """The distance, from the differences along each axis in turn."""
        sizes, p = map(np.abs, gaps), self.exponent
        if p == 1:
            return reduce(operator.iadd, sizes)
        listed = list(sizes)
        longest = reduce(np.maximum, listed)
        if p == math.inf:
            return longest
        unit = np.where(longest > 0, longest, 1.0)  # in which no power overflows
        return longest * reduce(operator.iadd, ((size / unit) ** p for size in listed)) ** (1 / p)

    def distances(self, points: Floats, others: Floats) -> Floats:
        """From each point to its counterpart. All but the last axis broadcast."""
        return self._length(points[..., axis] - others[..., axis] for axis in range(self.dims))

    def cross_distances(self, points: Floats, others: Floats) -> Floats:
        """From every point, by row, to every other, by column."""
        return self.distances(points[:, None], others)

    def pair_distances(self, layout: Floats, first: Indices, second: Indices) -> Floats:
        return self._length(axis[first] - axis[second] for axis in layout.T)

    def seen_distances(self, layout: Floats, pairs: Pairs, subject_weights: Floats | None) -> Floats:
        """Of each pair, as the subject who judged it sees the map."""
        if subject_weights is None:
            return self.pair_distances(layout, pairs.first, pairs.second)
        stretches = subject_weights[pairs.subject]
        return self.distances(layout[pairs.first] * stretches, layout[pairs.second] * stretches)

    def simplest(self) -> "Space":
        """The space to search in. In the plane, p = ∞ is p = 1 turned by 45°, where minima can be found exactly."""
        return Space(2) if self == Space(2, math.inf) else self

    def from_space(self, other: "Space", layout: Floats) -> Floats:
        """A layout with the same distances here as it has in `other`. One of the two is the other's simplest."""
        if other == self:
            return layout
        turned = np.stack([layout[..., 0] + layout[..., 1], layout[..., 0] - layout[..., 1]], axis=-1)
        return turned / 2 if self.p == 1 else turned

    def free_parameters(self, size: int) -> int:
        """The coordinates of so many objects that the distances can determine."""
        if not self.rotates:
            return self.dims * (size - 1)
        spanned = min(self.dims, size - 1)
        return spanned * (size - 1) - spanned * (spanned - 1) // 2

    def unit_ball(self) -> Floats:
        """The outline, in the plane of two axes, of the points at distance 1 from the origin."""
        if self.p == 1:
            return np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        return circle / Space(2, self.p).distances(circle, np.zeros(2))[:, None]

    def orient(self, layout: Floats) -> Floats:
        """Centre, order the axes by spread, and put the first off-centre object on each one's negative side.

        A map that may be rotated is first turned to its principal axes.
        """
        centred = layout - layout.sum(axis=0) / len(layout)
        if self.rotates:
            centred = centred @ np.linalg.eigh(np.einsum("ik,il->kl", centred, centred))[1]
        variances = _variances(centred)
        oriented = np.empty(layout.shape)
        for place, axis in enumerate(_by_spread(variances)):
            values, least = centred[:, axis], OFF_CENTRE * variances[axis] ** 0.5
            leader = next((value for value in values if abs(value) > least), 0.0)
            oriented[:, place] = 0.0 - values if leader > 0 else values
        return oriented

    def axis_order(self, layout: Floats) -> list[int]:
        """Which axis `orient` puts in each place, where it does not rotate."""
        centred = layout - layout.sum(axis=0) / len(layout)
        return _by_spread(_variances(centred))

    def align(self, moving: Floats, fixed: Floats, shared: Indices | slice = slice(None)) -> Floats:
        """`moving` under the symmetry that brings its `shared` rows closest to `fixed`, in least squares."""
        from scipy.optimize import linear_sum_assignment

        moving_centre, moving_shape = _centre(moving[shared])
        fixed_centre, fixed_shape = _centre(fixed[shared])
        products = fixed_shape.T @ moving_shape
        if self.rotates:
            left, _, right = np.linalg.svd(products)
            return (moving - moving_centre) @ (left @ right).T + fixed_centre
        # The squared distance is a constant less twice the signed products of the paired axes,
        # so the best of all dims! · 2^dims symmetries is a linear assignment.
        targets, sources = linear_sum_assignment(np.abs(products), maximize=True)
        signs = np.where(products[targets, sources] < 0, -1.0, 1.0)
        return np.ascontiguousarray((moving - moving_centre)[:, sources] * signs + fixed_centre)

    @property
    def shared_quantity(self) -> str:
        """What the axes share. Only a city-block distance is a sum over them."""
        return "distance" if self.p == 1 else "variance"

    @property
    def has_axis_shares(self) -> bool:
        """Whether the shares are a finding: the axes are fixed, and a distance or its square is a sum over them."""
        return self.dims > 1 and self.p in (1, 2) and not self.rotates

    def axis_shares(self, coordinates: Floats) -> Floats:
        """Each axis's part of the `shared_quantity`. The gap after the k-th object separates k(n − k) pairs."""
        before = np.arange(1.0, len(coordinates))
        gaps = np.diff(np.sort(coordinates, axis=0), axis=0)
        if not gaps.any():
            return np.full(coordinates.shape[1], np.nan)
        totals = (
            (before * before[::-1]) @ (gaps / gaps.max())
            if self.p == 1
            else _centre(coordinates)[1].var(axis=0)
        )
        return totals / totals.sum()

    def qp_minima(
        self, dense: DenseProblem, starts: Floats, enough: float, stop: StopFlag
    ) -> tuple[Floats, Floats]:
        """Algorithm 1 from (count, n, dims) starts: minima and their stresses; fewer once a stress is `enough`."""
        from citymds.kernels.qp.local_search import local_searches
        from citymds.kernels.qp.nnls import new_nnls
        from citymds.kernels.qp.ordering import new_ordering

        layouts, stresses = np.array(starts, dtype=np.float64, order="C"), np.empty(len(starts))
        ordering, work = new_ordering(*dense, self.dims), new_nnls(self.free_parameters(len(dense.delta)))
        done = local_searches(dense.delta, ordering, work, layouts, stresses, enough, stop)
        return layouts[:done], stresses[:done]

    def stress(self, delta: Floats, weights: Floats, layout: Floats) -> float:
        """For (n, n) matrices without NaN."""
        return float((weights * (self.cross_distances(layout, layout) - delta) ** 2).sum()) / 2


def _variances(centred: Floats) -> list[float]:
    return list(((centred * centred).sum(axis=0) / len(centred)).tolist())


def _by_spread(variances: list[float]) -> list[int]:
    """Rounded, so that axes of equal spread are not ordered by round-off."""
    return sorted(range(len(variances)), key=lambda axis: -round(variances[axis], 12))


def _centre(values: Floats) -> tuple[Floats, Floats]:
    """The mean, and the deviations from it in units where their products neither overflow nor vanish."""
    unit = np.abs(values).max() or 1.0
    scaled = values / unit
    mean = scaled.mean(axis=0)
    return mean * unit, scaled - mean
