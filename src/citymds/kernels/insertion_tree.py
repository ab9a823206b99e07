"""Branch and bound over the axis orderings, by inserting one object at a time.

A node orders the placed objects on every axis. A *cell* is a place for one more: its slot on each axis.
For every unplaced object a node lists the cells in which the QP of the placed objects and that one
stays below the cutoff. More objects only add stress, so a child need try only what is left of its
parent's lists, and dies as soon as one is empty. It branches on the object with the least room.

Twins, objects that may be interchanged, have consecutive numbers and lie in that order on axis 0.
Only the next twin to be placed has a list, which it hands on.
"""

from typing import NamedTuple

import numpy as np

from citymds.arrays import Flags, Floats, Indices, StopFlag
from citymds.kernels.compiler import inlined, kernel, routine
from citymds.kernels.insertion_bounds import FREE, MAX_GAPS, RESULT, SLOT, Lanes, bound_lanes, build_grams
from citymds.kernels.stopping import is_set
from citymds.kernels.vectors import DOUBLES, doubles, load, store, where

SLOT_BITS = 6  # a cell is a whole number with this many bits for each axis
SLOT_MASK = (1 << SLOT_BITS) - 1
MAX_NODE_CELLS = 120_000
PIVOTING_ROUNDS = 10
TWINS_WAIT = 4  # objects placed before a twin is: until then, axis 0 may be swapped with the others

EXHAUSTED, LEAF, PAUSED = range(3)  # why `explore` returned
DEPTH, ROOT, QPS, WORK = range(4)  # the entries of `Tree.state`
OBJECT, CELL = range(2)  # the columns of `Tree.path`
START, END = range(2)


class Tree(NamedTuple):
    """A problem, and the stack of a depth-first search. The depth of a node is how many objects it has."""

    delta: Floats  # (n, n)
    weights: Floats  # (n, n)
    follows: Flags  # (n + 1,) whether the object is a twin of the one before
    state: Indices
    path: Indices  # (n, 2) what is inserted at each depth, and where
    order: Indices  # (n + 1, dims, n) the placed objects from left to right
    gram: Floats  # (n + 1, cuts + 1, cuts) see `build_grams`
    constant: Floats  # (n + 1,) Σ w δ² over the placed pairs
    spans: Indices  # (n + 1, n + 1, 2) each object's list, empty if it has none; then all of them
    room: Floats  # (n + 1, n) a guess at the work of branching on each object
    cells: Indices  # (capacity,) the lists, one after another, as are the next three
    bounds: Floats
    closed: Indices  # the gaps that the cell's QP closed, as bits: the warm start of its children
    waiting: Flags  # the cell is a child that is still to be explored


def most_objects(dims: int) -> int:
    """How large a tree may be: its gaps must fit the bits, and one node must take well under a second."""
    size = MAX_GAPS // dims + 1
    while max((size - depth) * (depth + 1) ** dims for depth in range(size)) > MAX_NODE_CELLS:
        size -= 1
    return size


def new_tree(delta: Floats, weights: Floats, follows: Flags, dims: int) -> Tree:
    size, cuts = len(delta), dims * (len(delta) + 1)
    capacity = sum((size - depth) * (depth + 1) ** dims for depth in range(size))
    tree = Tree(
        delta,
        weights,
        np.append(follows, False),
        state=np.zeros(4, np.int64),
        path=np.zeros((size, 2), np.int64),
        order=np.zeros((size + 1, dims, size), np.int64),
        gram=np.zeros((size + 1, cuts + 1, cuts)),
        constant=np.zeros(size + 1),
        spans=np.zeros((size + 1, size + 1, 2), np.int64),
        room=np.zeros((size + 1, size)),
        cells=np.zeros(capacity, np.int64),
        bounds=np.zeros(capacity),
        closed=np.zeros(capacity, np.int64),
        waiting=np.zeros(capacity, np.bool_),
    )
    tree.spans[0, :size, END] = ~follows  # before anything is placed, all share the one cell 0
    tree.spans[0, size, END] = 1
    return tree


@kernel
def explore(tree: Tree, lanes: Lanes, cutoff: float, work_limit: int, stop: StopFlag) -> int:
    """Go on with the search below the node `path[:state[ROOT]]`. A new search starts at depth -1.

    At a LEAF, `order[n]` is an ordering of all objects whose bound is below the cutoff.
    """
    state, path = tree.state, tree.path
    size, root = len(path), state[ROOT]
    descending = state[DEPTH] < 0
    depth = 0 if descending else state[DEPTH]
    while descending or depth >= root:
        state[DEPTH], closed = depth, 0
        if not descending:
            if state[WORK] >= work_limit or is_set(stop):
                return PAUSED
            child = _best_waiting(tree, depth, cutoff)
            if child < 0:
                depth -= 1
                continue
            tree.waiting[child] = False
            path[depth, CELL], closed = tree.cells[child], tree.closed[child]
        _place(tree, lanes, depth)
        if depth + 1 == size:
            return LEAF
        if _look_ahead(tree, lanes, depth + 1, closed, cutoff, stop):
            depth += 1
            descending = depth < root
        elif descending:
            break
    return EXHAUSTED


@inlined
def _slot(cell: int, axis: int) -> int:
    return (cell >> (SLOT_BITS * axis)) & SLOT_MASK


@inlined
def _best_waiting(tree: Tree, depth: int, cutoff: float) -> int:
    best, mover = -1, tree.path[depth, OBJECT]
    for index in range(tree.spans[depth, mover, START], tree.spans[depth, mover, END]):
        if tree.waiting[index] and tree.bounds[index] < cutoff:
            best, cutoff = index, tree.bounds[index]
    return best


@inlined
def _place(tree: Tree, lanes: Lanes, depth: int) -> None:
    """The orders, Gram matrix and constant of the child `path[depth]`."""
    mover, cell = tree.path[depth, OBJECT], tree.path[depth, CELL]
    order, dims = tree.order, tree.order.shape[1]
    for axis in range(dims):
        slot = _slot(cell, axis)
        store(lanes.vectors, (SLOT, axis), slot)
        for rank in range(depth):
            order[depth + 1, axis, rank + (rank >= slot)] = order[depth, axis, rank]
        order[depth + 1, axis, slot] = mover
    build_grams(lanes, tree.gram[depth], order[depth], depth, tree.weights[mover], tree.delta[mover])
    for other in range(dims):
        for rank in range(depth):
            column, cut = other * depth + rank, other * (depth + 2) + rank + 1
            tree.gram[depth + 1, dims * (depth + 2), cut] = lanes.gram[dims * depth, column, 0]
            for axis in range(other, dims):
                for gap in range(rank if axis == other else 0, depth):
                    entry = lanes.gram[axis * depth + gap, column, 0]
                    tree.gram[depth + 1, axis * (depth + 2) + gap + 1, cut] = entry
    tree.constant[depth + 1] = _constant_with(tree, depth, mover)


@inlined
def _constant_with(tree: Tree, depth: int, mover: int) -> float:
    constant = tree.constant[depth]
    for rank in range(depth):
        partner = tree.path[rank, OBJECT]
        constant += tree.weights[mover, partner] * tree.delta[mover, partner] * tree.delta[mover, partner]
    return constant


@inlined
def _look_ahead(tree: Tree, lanes: Lanes, depth: int, closed: int, cutoff: float, stop: StopFlag) -> bool:
    """Make the node's lists, the tightest first, and choose its branch. False if a list is empty."""
    spans, room, size = tree.spans, tree.room, len(tree.path)
    last, testing = tree.path[depth - 1, OBJECT], depth >= tree.state[ROOT]
    for mover in range(size):
        spans[depth, mover, START] = spans[depth, mover, END] = 0
    top = spans[depth - 1, size, END]
    branch, least = -1, np.inf
    while True:
        mover, source, tightest = -1, -1, np.inf
        for heir in range(size):
            owner = last if (heir == last + 1) & tree.follows[heir] else heir
            due = (spans[depth - 1, owner, END] > 0) & (heir != last) & (spans[depth, heir, END] == 0)
            if due & (room[depth - 1, owner] < tightest):
                mover, source, tightest = heir, owner, room[depth - 1, owner]
        if mover < 0:
            break
        start, top = top, _refine(tree, depth, source, top, cutoff)
        if testing:
            top = _test_cells(tree, lanes, depth, mover, start, top, closed, cutoff, stop)
        if top == start:
            return False
        spans[depth, mover, START], spans[depth, mover, END] = start, top
        work = 0.0
        for index in range(start, top):
            slack = 1.0 - tree.bounds[index] / cutoff
            work += slack * slack * slack  # of the powers 0 to 3, this made the smallest trees
        room[depth, mover] = work
        if (depth < TWINS_WAIT) & _is_twin(tree, mover):
            work += len(tree.cells)
        if work < least:
            branch, least = mover, work
    spans[depth, size, END] = top
    if testing:
        tree.path[depth, OBJECT] = branch
        _mark_children(tree, depth)
    return True


@inlined
def _is_twin(tree: Tree, mover: int) -> bool:
    return tree.follows[mover] | tree.follows[mover + 1]


@inlined
def _refine(tree: Tree, depth: int, source: int, top: int, cutoff: float) -> int:
    """Copy the parent's list of `source` to `top`, splitting the cells that the last object cuts."""
    cells, bounds = tree.cells, tree.bounds
    last, last_cell = tree.path[depth - 1, OBJECT], tree.path[depth - 1, CELL]
    for index in range(tree.spans[depth - 1, source, START], tree.spans[depth - 1, source, END]):
        cell, first = cells[index], top
        if bounds[index] >= cutoff or (source == last and _slot(cell, 0) < _slot(last_cell, 0)):
            continue
        cells[top] = cell
        top += 1
        for axis in range(tree.order.shape[1]):
            ahead, step = _slot(cell, axis) - _slot(last_cell, axis), 1 << (SLOT_BITS * axis)
            shift = step if ahead > 0 or (source == last and axis == 0) else 0
            for copy in range(first, top):
                cells[copy] += shift
                if ahead == 0 and shift == 0:
                    cells[top] = cells[copy] + step
                    top += 1
        for copy in range(first, top):
            bounds[copy] = bounds[index]
    tree.state[WORK] += tree.spans[depth - 1, source, END] - tree.spans[depth - 1, source, START]
    return top


@routine
def _test_cells(
    tree: Tree,
    lanes: Lanes,
    depth: int,
    mover: int,
    start: int,
    end: int,
    closed: int,
    cutoff: float,
    stop: StopFlag,
) -> int:
    """Bound the cells from `start` to `end`, and keep those below the cutoff. Returns the new end."""
    vectors, dims = lanes.vectors, tree.order.shape[1]
    constant, kept = _constant_with(tree, depth, mover), start
    while start < end:
        if is_set(stop):
            return end  # too many cells are no harm
        used = min(end - start, DOUBLES)
        for axis in range(dims):
            for lane in range(DOUBLES):
                vectors[SLOT, axis, lane] = _slot(tree.cells[start + (lane if lane < used else 0)], axis)
        for axis in range(dims):
            slot = load(vectors, (SLOT, axis))
            opened = ~((closed >> (axis * (depth - 1))) << 1)  # bit c: the node's cut c
            for gap in range(depth):
                on_right = where(gap + 1 < slot, doubles((opened >> (gap + 1)) & 1), 1.0)
                store(vectors, (FREE, axis * depth + gap), where(gap > slot, (opened >> gap) & 1, on_right))
        build_grams(lanes, tree.gram[depth], tree.order[depth], depth, tree.weights[mover], tree.delta[mover])
        bound_lanes(lanes, dims * depth, constant, cutoff, PIVOTING_ROUNDS)
        tree.state[QPS] += used
        tree.state[WORK] += (dims * depth + 4) ** 2
        for lane in range(used):
            bound = max(vectors[RESULT, 0, lane], tree.bounds[start + lane])
            if bound < cutoff:
                tree.cells[kept], tree.bounds[kept] = tree.cells[start + lane], bound
                tree.closed[kept] = int(vectors[RESULT, 1, lane])
                kept += 1
        start += used
    return kept


@inlined
def _mark_children(tree: Tree, depth: int) -> None:
    """Two axes with the same order may be swapped, so one of each such pair of children will do."""
    mover, order = tree.path[depth, OBJECT], tree.order
    start, end = tree.spans[depth, mover, START], tree.spans[depth, mover, END]
    for index in range(start, end):
        tree.waiting[index] = True
    for axis in range(1, order.shape[1]):
        alike = axis > 1 or not _is_twin(tree, mover)  # twins give axis 0 a part of its own
        for rank in range(depth):
            placed = order[depth, axis, rank]
            alike &= placed == order[depth, axis - 1, rank] and (axis > 1 or not _is_twin(tree, placed))
        for index in range(start, end if alike else start):
            tree.waiting[index] &= _slot(tree.cells[index], axis - 1) <= _slot(tree.cells[index], axis)
