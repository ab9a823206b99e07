"""One independent search: solve a random subset well, and grow it.

A layout's shape and its angle to the axes are decided where a try is cheap. Each larger subset inherits
the best few layouts of the one before, and may still overturn them.
"""

from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices, StopFlag
from citymds.search.large.blocks import bend
from citymds.search.large.landscape import PERFECT, Landscape
from citymds.search.large.placing import Landmarks
from citymds.search.large.table import Table

FIRST_PARTNERS = 96  # known pairs for each object of the first subset; more in many dimensions
GROWTH = 4
STARTS = 12
SURVIVORS = 3
KICK_WORK = 1.5e6  # over a subset's n²: how many kicks it gets
MAX_KICKS = 24
DISTINCT = 2e-3  # layouts whose errors are within this share of each other are taken for one
FINE = 0.01  # the smoothing width at which layouts are compared
NEARLY_PERFECT = 2e-3  # an error that smoothing at that width may cause by itself
NEVER = np.zeros(1, np.uint8)


class Candidate(NamedTuple):
    error: float
    layout: Floats


def search(core: Table, effort: float, rng: np.random.Generator, stop: StopFlag) -> Candidate:
    """An `effort` below 1 cuts the starts and kicks. Once stopped, it only places the remaining objects."""
    order, sizes = rng.permutation(core.size), _subset_sizes(core)
    objects, candidates = order[:0], list[Candidate]()
    for size in sizes:
        whole = size == core.size or bool(stop[0] and candidates)
        earlier, objects = objects, np.arange(core.size) if whole else order[:size]
        table = core.private() if whole else core.subset(objects)
        kicks = int(
            min(effort, 1.0) * min(MAX_KICKS, KICK_WORK / size**2) / (1 if core.level == "ratio" else 3)
        )
        if candidates:
            chosen = candidates[: SURVIVORS if size * size <= KICK_WORK else 1]
            grown = (grow(core, earlier, objects, layout, rng) for _, layout in chosen)
            tries = (cool(table, layout, 0.5, 160, rng, stop) for layout in grown)
        else:
            tries = (from_scratch(table, rng, stop) for _ in range(max(2, min(STARTS, kicks))))
        candidates = []
        for candidate in tries:
            candidates.append(candidate)
            if stop[0] or candidate.error < PERFECT:
                break
        candidates = _distinct([*candidates, improve(table, _distinct(candidates)[0], kicks, rng, stop)])
        if whole:
            break
    return candidates[0]


def from_scratch(landscape: Landscape, rng: np.random.Generator, stop: StopFlag) -> Candidate:
    """Wide smoothing folds a layout up and lets it unfold along its main axes; narrower keeps more chance."""
    start = rng.standard_normal((landscape.size, landscape.dims)) * (landscape.typical / landscape.dims)
    return cool(landscape, start, rng.uniform(0.8, 3.0), 320, rng, stop)


def grow(core: Table, known: Indices, wanted: Indices, layout: Floats, rng: np.random.Generator) -> Floats:
    """The layout of the core's objects `wanted`, from that of its objects `known`."""
    block, points = core.given.part(wanted, known), np.full((core.size, core.dims), np.nan)
    points[known] = layout
    if core.regression is not None and (regression := core.subset(known).regression) is not None:
        bend(block, regression.curve(layout, slack=False), points[wanted], layout)
    return Landmarks(layout, int(rng.integers(2**63)), thorough=False).place(
        block, points[wanted], None, NEVER
    )


def cool(
    landscape: Landscape, layout: Floats, width: float, steps: int, rng: np.random.Generator, stop: StopFlag
) -> Candidate:
    """Anneal from `width`. Part of the way down, objects that were left on the wrong side may jump."""
    middle = min(width, 0.15)
    layout = landscape.anneal(layout, width, middle, steps * 5 // 8, stop)
    layout = landscape.relocate(layout, rng, stop)
    layout = landscape.anneal(layout, middle, FINE, steps * 3 // 8, stop)
    layout = landscape.polish(layout, FINE, 8, stop)
    cooled = Candidate(landscape.error(layout), layout)
    return finish(landscape, cooled, stop, 40) if cooled.error < NEARLY_PERFECT else cooled


def improve(
    landscape: Landscape, best: Candidate, kicks: int, rng: np.random.Generator, stop: StopFlag
) -> Candidate:
    for _ in range(kicks):
        if stop[0] or best.error < PERFECT:
            break
        trial = kick(landscape, best.layout, rng, stop)
        best = trial if trial.error < best.error else best
    return best


def finish(landscape: Landscape, best: Candidate, stop: StopFlag, passes: int) -> Candidate:
    """Down to the stress itself."""
    layout = best.layout
    for width in (FINE / 4, 0.0):
        layout = landscape.polish(layout, width, passes, stop)
    return best if stop[0] or (error := landscape.error(layout)) > best.error else Candidate(error, layout)


def kick(landscape: Landscape, layout: Floats, rng: np.random.Generator, stop: StopFlag) -> Candidate:
    """Turn a plane of the whole layout, or mirror a part of it, or shake it hard; then cool it again."""
    size, dims = layout.shape
    kicked, kind = layout - layout.mean(axis=0), rng.integers(3)
    plane = rng.permutation(dims)[:2]
    if kind == 0 and dims > 1:
        angle = rng.uniform(np.pi / 12, 5 * np.pi / 12)
        across, up = kicked[:, plane].T
        kicked[:, plane[0]] = np.cos(angle) * across - np.sin(angle) * up
        kicked[:, plane[1]] = np.sin(angle) * across + np.cos(angle) * up
    elif kind == 1:
        nearness = np.abs(kicked - kicked[rng.integers(size)]).sum(axis=1)
        side = np.argsort(nearness, kind="stable")[: max(2, int(size * rng.uniform(0.1, 0.6)))]
        kicked[side, plane[0]] = 2 * kicked[side, plane[0]].mean() - kicked[side, plane[0]]
    kicked += rng.standard_normal(layout.shape) * (landscape.typical / dims * (0.5 if kind == 2 else 0.05))
    return cool(landscape, kicked, 0.2 * 6 ** rng.random(), 160, rng, stop)


def first_size(dims: int) -> int:
    return max(FIRST_PARTNERS, 16 * dims)


def _subset_sizes(core: Table) -> list[int]:
    size, sizes = int(first_size(core.dims) / max(core.density, 1e-3) ** 0.75), []
    while 1.6 * size < core.size:
        sizes.append(size)
        size *= GROWTH
    return [*sizes, core.size]


def _distinct(candidates: list[Candidate]) -> list[Candidate]:
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: candidate.error):
        if not kept or candidate.error > kept[-1].error * (1 + DISTINCT):
            kept.append(candidate)
    return kept
