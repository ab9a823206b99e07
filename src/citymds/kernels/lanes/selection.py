"""Keeping the best layouts that are unlike each other."""

from functools import cache
from typing import NamedTuple

import numpy as np

from citymds.arrays import Indices, Singles
from citymds.kernels.compiling.decorators import inlined, kernel
from citymds.kernels.lanes.descent import LANES
from citymds.kernels.lanes.kicks import apart
from citymds.kernels.vectors import SINGLES, load, padded, singles, total

LEAST_PROBES = 256


class Members(NamedTuple):
    """Slots for a population, and for sixteen newcomers."""

    layouts: Singles  # (slots, n, dims) centred
    stresses: Singles  # (slots,)
    distances: Singles  # (slots, padded probes): no symmetry of the map changes them
    ranks: Indices  # (slots,) the slots in use, best first, and then the free ones
    probes: Indices  # (probes, 2) the pairs by which layouts are compared
    products: Singles  # (dims, dims) scratch


def new_members(capacity: int, size: int, dims: int) -> Members:
    slots, probes = capacity + LANES, _probes(size)
    shapes = (slots, size, dims), (slots,), (slots, padded(len(probes), SINGLES)), (dims, dims)
    layouts, stresses, distances, products = (np.zeros(shape, np.float32) for shape in shapes)
    return Members(layouts, stresses, distances, np.arange(slots), probes, products)


@cache
def _probes(size: int) -> Indices:
    pairs = np.column_stack(np.triu_indices(size, 1))
    return np.random.default_rng(0).permutation(pairs)[: max(LEAST_PROBES, 3 * size)].copy()


@kernel
def select(
    members: Members, count: int, layouts: Singles, stresses: Singles, most: int, least_gap: float
) -> int:
    """Add (n, dims, 16) layouts to `count` members. Returns how many survive, which is at most `most`.

    None survives whose distances lie within `least_gap` of a better survivor's, in the root mean square.
    """
    ranks = members.ranks
    for lane in range(LANES):
        place, slot = count + lane, ranks[count + lane]
        _enter(members, slot, layouts, lane)
        members.stresses[slot] = stresses[lane]
        while place > 0 and stresses[lane] < members.stresses[ranks[place - 1]]:
            ranks[place], ranks[place - 1] = ranks[place - 1], slot
            place -= 1
    kept = 0
    for place in range(count + LANES):
        slot, rival = ranks[place], 0
        while rival < kept < most and _gap(members, slot, ranks[rival]) > least_gap * least_gap:
            rival += 1
        if rival == kept < most:
            ranks[place], ranks[kept] = ranks[kept], slot
            kept += 1
    return kept


@inlined
def _enter(members: Members, slot: int, layouts: Singles, lane: int) -> None:
    layout = members.layouts[slot]
    size, dims = layout.shape
    for axis in range(dims):
        mean = 0.0
        for point in range(size):
            mean += layouts[point, axis, lane]
        for point in range(size):
            layout[point, axis] = layouts[point, axis, lane] - mean / size
    for probe in range(len(members.probes)):
        members.distances[slot, probe] = apart(layout, members.probes[probe, 0], members.probes[probe, 1])


@inlined
def _gap(members: Members, slot: int, other: int) -> float:
    """The mean square difference between two members' distances."""
    squares, probe = singles(0.0), 0
    while probe < len(members.probes):
        difference = load(members.distances, (slot, probe)) - load(members.distances, (other, probe))
        squares, probe = squares + difference * difference, probe + SINGLES
    return total(squares) / len(members.probes)
