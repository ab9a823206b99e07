"""One independent search: solve a random subset well, and grow it.

A layout's shape and its angle to the axes are decided where a try is cheap. Each larger subset inherits
the best few layouts of the one before, and may still overturn them.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices, StopFlag, new_stop_flag
from citymds.search.lanes.descents import Descents
from citymds.search.lanes.evolution import MANNERS, explore
from citymds.search.lanes.problem import for_lanes
from citymds.search.lanes.searcher import usual_steps
from citymds.search.large.fusion import fuse
from citymds.search.large.kicks import mirror_part, realigned, slide_end, straighten, turn
from citymds.search.large.sampling import Subset
from citymds.search.large.stress import PERFECT, StressFunction
from citymds.search.large.tabulated import TabulatedStress
from citymds.search.pair_blocks import apply_curve
from citymds.search.placement import Landmarks

FIRST_PARTNERS = 96  # known pairs for each object of the first subset; more in many dimensions
MOST_IN_LANES, FIRST_STEPS = 320, 2500
GROWTH = 4
MOST_FOR_ONE_JUMP = 500  # among more objects, some can jump only once others have
SURVIVORS, MOST_FOR_SURVIVORS = 4, 1200  # layouts that are grown, and to how many objects
KICK_WORK = 5e5  # over a subset's n²: how many kicks it gets
MAX_KICKS, FIRST_KICKS = 24, 4
ROUGH, ROUGH_STEPS, STEPS = 0.1, 48, 160  # a relative error, and the steps of a cooling above and below it
DISTINCT = 2e-3  # layouts whose errors are within this share of each other are taken for one
FINE = 0.01  # the smoothing width at which layouts are compared
CLOSE = 0.02  # a relative error
NEARLY_PERFECT = 2e-3  # an error that smoothing at that width may cause by itself
NEVER = new_stop_flag()


class Candidate(NamedTuple):
    error: float
    layout: Floats


def search(core: TabulatedStress, effort: float, rng: np.random.Generator, stop: StopFlag) -> Candidate:
    """An `effort` below 1 cuts the starts and kicks. Once stopped, it only places the remaining objects."""
    draw, everyone = core.draw(rng), Subset(np.arange(core.size))
    subset, candidates = everyone, list[Candidate]()
    for size in _subset_sizes(core, draw.long_tailed):
        whole = size == core.size or bool(stop[0] and candidates)
        earlier, subset = subset, everyone if whole else draw.first(size)
        table = core.private() if whole else core.subset(subset)
        kicks = int(
            min(effort, 1.0) * KICK_WORK / size**2 / (1 if core.transformation.level == "ratio" else 3)
        )
        if candidates:
            chosen = candidates[: SURVIVORS if size <= MOST_FOR_SURVIVORS else 1]
            grown = (grow(core, earlier, subset.objects, layout, rng) for _, layout in chosen)
            tries: Iterable[Candidate] = (_settle_in(table, layout, rng, stop) for layout in grown)
        else:
            tries = _first_layouts(table, effort, rng, stop)
            kicks = FIRST_KICKS if whole else 0
        candidates = []
        for candidate in tries:
            candidates.append(candidate)
            if stop[0] or candidate.error < PERFECT:
                break
        candidates = _distinct(
            [*candidates, improve(table, _distinct(candidates)[0], min(kicks, MAX_KICKS), rng, stop)]
        )
        if whole:
            break
    return candidates[0]


def _first_layouts(
    table: TabulatedStress, effort: float, rng: np.random.Generator, stop: StopFlag
) -> Iterator[Candidate]:
    """From the lanes, unless so few pairs are known that even this subset is too large for them."""
    if not table.given.delta.any() or table.size > MOST_IN_LANES:
        yield from (from_scratch(table, rng, stop) for _ in range(2))
        return
    problem = table.as_problem()
    lanes = Descents(for_lanes(problem), int(rng.integers(2**63)), stop)
    steps = int(min(FIRST_STEPS, 0.7 * usual_steps(problem, min(effort, 4.0))))
    for layout in (
        explore(lanes, steps, MANNERS[rng.integers(len(MANNERS))]).ranked()[0][:SURVIVORS] * problem.scale
    ):
        yield Candidate(table.error(layout), layout)


def from_scratch(objective: StressFunction, rng: np.random.Generator, stop: StopFlag) -> Candidate:
    """Wide smoothing folds a layout up and lets it unfold along its main axes; narrower keeps more chance."""
    start = rng.standard_normal((objective.size, objective.dims)) * (objective.typical / objective.dims)
    return cool(objective, start, rng.uniform(0.8, 3.0), 320, rng, stop)


def grow(
    core: TabulatedStress, known: Subset, wanted: Indices, layout: Floats, rng: np.random.Generator
) -> Floats:
    """The layout of the core's objects `wanted`, from that of its objects `known`."""
    block, points = (
        core.given.part(wanted, known.objects).weighed(known.multiples),
        np.full((core.size, core.dims), np.nan),
    )
    points[known.objects] = layout
    if core.regression is not None and (regression := core.subset(known).regression) is not None:
        apply_curve(block, regression.curve(layout, slack=False), points[wanted], layout)
    return Landmarks(layout, int(rng.integers(2**63)), attempts=1).place(block, points[wanted], None, NEVER)


def _settle_in(table: TabulatedStress, layout: Floats, rng: np.random.Generator, stop: StopFlag) -> Candidate:
    grown = Candidate(table.error(layout), layout)
    if grown.error < CLOSE:
        grown = finish(table, grown, stop, 40)
    if grown.error < PERFECT:
        return grown
    return better(
        grown, cool(table, grown.layout, width_for(grown.error), _steps_for(table, grown.error), rng, stop)
    )


def cool(
    objective: StressFunction,
    layout: Floats,
    width: float,
    steps: int,
    rng: np.random.Generator,
    stop: StopFlag,
) -> Candidate:
    """Anneal from `width`. While the fit is close and getting closer, do so again on the scale of the misfit.

    Smoothing flattens whatever is finer than its width, such as a thin axis or the inside of a cluster.
    """
    best = realign_outliers(objective, _cool_once(objective, layout, width, steps, rng, stop), rng, stop)
    # With a curve to refit, a close fit keeps creeping closer, at a great cost and to no use.
    while PERFECT < best.error < CLOSE and objective.regression is None and not stop[0]:
        before, width = best.error, width_for(best.error)
        trial = _cool_once(
            objective, _shaken(objective, best.layout, 0.1 * width, rng), width, 200, rng, stop
        )
        best = better(best, trial)
        if best.error > 0.7 * before:
            break
    return best


def realign_outliers(
    objective: StressFunction, best: Candidate, rng: np.random.Generator, stop: StopFlag
) -> Candidate:
    """Smoothing draws outliers towards the diagonals, where the stress is flat and they stay."""
    for _ in range(4):  # one corner at a time
        if (before := best.error) < PERFECT or stop[0]:
            break
        for layout in realigned(best.layout):
            layout = objective.polish(objective.relocate(layout, rng, stop), 0.0, 20, stop)
            best = better(best, Candidate(objective.error(layout), layout))
        if best.error > 0.95 * before:
            break
    return best


def width_for(error: float, widest: float = 0.5) -> float:
    """A smoothing that reaches the misfits of a layout with this error, and spares what already fits."""
    return min(widest, max(8 * error, 1e-6))


def is_rough(objective: StressFunction, error: float) -> bool:
    """Close fits, uneven weights and curves to refit make long, shallow valleys. A rough fit settles soon."""
    return error > ROUGH and objective.uniform and objective.regression is None


def _steps_for(objective: StressFunction, error: float) -> int:
    return ROUGH_STEPS if is_rough(objective, error) else STEPS


def better(first: Candidate, second: Candidate) -> Candidate:
    return second if second.error < first.error else first


def _cool_once(
    objective: StressFunction,
    layout: Floats,
    width: float,
    steps: int,
    rng: np.random.Generator,
    stop: StopFlag,
) -> Candidate:
    """Part of the way down, objects that were left on the wrong side may jump."""
    middle, fine = min(width / 3, 0.15), min(width / 30, FINE)
    layout = objective.anneal(layout, width, middle, steps * 5 // 8, stop)
    layout = objective.relocate(layout, rng, stop)
    if objective.size > MOST_FOR_ONE_JUMP:
        layout = objective.relocate(objective.anneal(layout, 1.5 * middle, middle, 18, stop), rng, stop)
    layout = objective.anneal(layout, middle, fine, steps * 3 // 8, stop)
    layout = objective.polish(layout, fine, 8, stop)
    cooled = Candidate(objective.error(layout), layout)
    return finish(objective, cooled, stop, 40) if cooled.error < NEARLY_PERFECT else cooled


def _shaken(objective: StressFunction, layout: Floats, width: float, rng: np.random.Generator) -> Floats:
    return layout + rng.standard_normal(layout.shape) * (width * objective.typical / objective.dims)


def improve(
    objective: StressFunction, best: Candidate, kicks: int, rng: np.random.Generator, stop: StopFlag
) -> Candidate:
    for _ in range(kicks):
        if stop[0] or best.error < PERFECT:
            break
        best = better(best, kick(objective, best, rng, stop))
    return best


def fuse_all(table: TabulatedStress, layouts: Floats, rng: np.random.Generator, stop: StopFlag) -> Candidate:
    """The first layout, with whatever the others have better."""
    best = Candidate(table.error(layouts[0]), layouts[0])
    for father in layouts[1:]:
        if not stop[0] and (child := fuse(table, best.layout, father, rng)) is not None:
            child = table.anneal(child, width_for(best.error, 0.1), min(FINE, best.error), 24, stop)
            best = better(best, Candidate(table.error(child), child))
    layout = table.polish(table.relocate(best.layout, rng, stop), min(FINE, best.error), 8, stop)
    return better(best, Candidate(table.error(layout), layout))


def finish(objective: StressFunction, best: Candidate, stop: StopFlag, passes: int) -> Candidate:
    """Down to the stress itself."""
    layout = best.layout
    for width in (min(FINE / 4, best.error), 0.0):
        layout = objective.polish(layout, width, passes, stop)
    return best if stop[0] or (error := objective.error(layout)) > best.error else Candidate(error, layout)


def kick(objective: StressFunction, start: Candidate, rng: np.random.Generator, stop: StopFlag) -> Candidate:
    """Rearrange the layout or shake it hard, and cool it again."""
    gentlest = width_for(start.error, 0.2)
    width, layout = gentlest * (1.2 / gentlest) ** rng.random(), start.layout - start.layout.mean(axis=0)
    choice, steps = rng.random(), _steps_for(objective, start.error)
    if choice < 0.2:
        return cool(objective, _shaken(objective, layout, width, rng), width, steps, rng, stop)
    if choice < 0.45 or objective.dims == 1:
        mirror_part(layout, objective.space, rng)
    elif choice < 0.65:
        slide_end(layout, rng)
        width = gentlest
    elif choice < 0.85 or not straighten(layout):
        turn(layout, rng)
        width = max(width, 0.2)
    else:
        width = gentlest
    return cool(objective, _shaken(objective, layout, 0.1 * width, rng), width, steps, rng, stop)


def first_size(dims: int) -> int:
    return max(FIRST_PARTNERS, 16 * dims)


def _subset_sizes(core: TabulatedStress, long_tailed: bool) -> list[int]:
    """Far objects take up many places of a long-tailed subset, so it is larger."""
    size, sizes = int(first_size(core.dims) * (3 if long_tailed else 1) / max(core.density, 1e-3) ** 0.75), []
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
