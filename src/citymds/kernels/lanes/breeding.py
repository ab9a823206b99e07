"""Sixteen new layouts from a population of good ones: by crossing two, or by kicking one."""

from typing import NamedTuple

from citymds.arrays import Singles
from citymds.kernels.compiling.decorators import inlined, kernel
from citymds.kernels.lanes.descent import LANES
from citymds.kernels.lanes.kicks import apart, kick, reverse_near_tie
from citymds.kernels.lanes.selection import Members
from citymds.kernels.random import State, below, uniform

AXIS_CROSSINGS = 0.7  # the share of crossings that take whole axes from the father; the rest take a cluster


class Breeding(NamedTuple):
    """How a generation is made. The children that are neither kicked nor reversed are crossed."""

    kicked: float  # a share of the children
    reversed: float
    least_smoothing: float  # of a child, in typical residuals
    most_smoothing: float
    favour: float  # 1 draws all mothers alike, and more favours the better ones


@kernel
def breed(
    members: Members,
    count: int,
    breeding: Breeding,
    residual: float,
    reach: float,
    layouts: Singles,
    smoothing: Singles,
    state: State,
) -> None:
    """Fill the (n, dims, 16) `layouts` and their smoothing from the first `count` ranks."""
    size, dims, _ = layouts.shape
    child = members.layouts[members.ranks[-1]]  # that slot is free until the next selection
    for lane in range(LANES):
        rank, luck = int(count * uniform(state) ** breeding.favour), uniform(state)
        mother = members.layouts[members.ranks[rank]]
        for point in range(size):
            for axis in range(dims):
                child[point, axis] = mother[point, axis]
        spread = breeding.most_smoothing / breeding.least_smoothing
        smoothing[lane] = residual * breeding.least_smoothing * spread ** uniform(state)
        if luck < breeding.reversed:
            smoothing[lane] = 0.0
            for _ in range(1 + below(state, 2)):
                reverse_near_tie(mother, child, residual / size * 4.0 ** uniform(state), state)
        elif luck < breeding.reversed + breeding.kicked or count == 1:
            kick(mother, child, reach, state)
        else:
            father = members.layouts[members.ranks[(rank + 1 + below(state, count - 1)) % count]]
            _cross(mother, father, child, members.scratch, state)
        for point in range(size):
            for axis in range(dims):
                layouts[point, axis, lane] = child[point, axis]


@inlined
def _cross(mother: Singles, father: Singles, child: Singles, products: Singles, state: State) -> None:
    """Give the child some of the father's axes, or his places for one cluster of objects.

    A distance is a sum over axes, so two minima often have different axes right. Each of the father's is
    first paired with the mother's that is most like it, the closest pair first, and mirrored to match.
    """
    size, dims = mother.shape
    taken, centre, radius = -1, below(state, size), 1e30  # `taken` has a bit for each axis
    if dims > 1 and uniform(state) < AXIS_CROSSINGS:
        taken = 1 + below(state, (1 << dims) - 2)
    else:
        radius = apart(mother, centre, below(state, size))
    for hers in range(dims):
        for his in range(dims):
            product = 0.0
            for point in range(size):
                product += mother[point, hers] * father[point, his]
            products[hers, his] = product
    her_paired = his_paired = 0
    for _ in range(dims):
        closest, axis, source = -1.0, 0, 0
        for hers in range(dims):
            for his in range(dims):
                likeness = abs(products[hers, his])
                if likeness > closest and not (her_paired >> hers | his_paired >> his) & 1:
                    closest, axis, source = likeness, hers, his
        her_paired, his_paired = her_paired | 1 << axis, his_paired | 1 << source
        if taken >> axis & 1:
            for point in range(size):
                if taken > 0 or apart(mother, centre, point) <= radius:
                    child[point, axis] = father[point, source] * (-1 if products[axis, source] < 0 else 1)
