"""The whole tree, searched with a rising cutoff.

Depth-first search has no useful bound until it ends. But a pass that finds no layout below some cutoff
proves that cutoff, and the work falls so steeply with the cutoff that the early passes cost little.
"""

import math
from collections.abc import Generator

from citymds.arrays import Floats
from citymds.running.run import Run
from citymds.search.exact.rounds import Search, exhaust
from citymds.search.exact.subtrees import new_part
from citymds.search.exact.tolerance import best_stress, cutoff_below, record_bound

FEW_ORDERINGS = 2e9  # with fewer, a single pass ends too soon for anyone to want a bound
FIRST_CUTOFF = 0.01  # of the best stress
MAX_RISE = 3.0  # of the cutoff, from pass to pass
GROWTH = 5.0  # of the work, that a rise aims at
LAST_GROWTH = 20.0  # if the final cutoff should cost no more than this, it is taken at once


def rising_passes(run: Run) -> Generator[int, None, None]:
    """Raise the run's bound until it meets the best layout. Yields the work done, bit by bit."""
    dense, dims = run.problem.dense, run.problem.dims
    part = new_part(dense.delta, dense.weights, dims)

    def keep(layout: Floats, stress: float) -> None:
        run.offer(layout, math.sqrt(stress / dense.total))

    def final_cutoff() -> float:
        return cutoff_below(best_stress(run), dense.total)

    few = math.factorial(run.problem.size) ** dims <= FEW_ORDERINGS
    cutoff, expected = final_cutoff() * (1.0 if few else FIRST_CUTOFF), math.inf
    earlier: tuple[float, int] | None = None
    while True:
        search = Search(part, cutoff, keep)
        for work in exhaust(run, [search]):
            run.fraction = min(0.99, search.work / expected) if expected < math.inf else None
            yield work
        record_bound(run, search.bound)
        final = final_cutoff()
        if cutoff >= final:
            return
        power = 1.0 if earlier is None else math.log(search.work / earlier[1]) / math.log(cutoff / earlier[0])
        power, earlier = max(power, 1.0), (cutoff, search.work)
        to_final = power * math.log(final / cutoff)
        if final <= MAX_RISE * cutoff and to_final <= math.log(LAST_GROWTH):
            cutoff, expected = final, search.work * math.exp(to_final)
        else:
            cutoff *= min(MAX_RISE, GROWTH ** (1 / power))
