"""The searches of `auto` where the objects are too many for the lanes."""

from collections.abc import Iterable, Iterator
from itertools import chain, count, islice

import numpy as np

from citymds.arrays import Floats
from citymds.running.run import Run
from citymds.search.agreement import Found, Searcher
from citymds.search.lanes.problem import INCOMPLETE
from citymds.search.large.stress import PERFECT
from citymds.search.large.tabulated import TabulatedStress
from citymds.search.large.units import Core, CoreTask, work

LEAST_FUSED = 6  # layouts
MOST_SEARCHES = 24  # at an effort of 1, with up to three axes; a kick counts as one


class CoreSearcher(Searcher):
    """Work is counted in searches."""

    def __init__(self, run: Run, core: Core, effort: float) -> None:
        self._run, self._core, self._effort = run, core, effort
        self.size, self.perfect = core.size, PERFECT
        self.allowance = MOST_SEARCHES * effort / max(1.0, core.dims / 3) ** 0.5

    def search(self, first: int, start: Floats | None) -> Iterator[Found]:
        resumed = [] if start is None else [CoreTask("resume", self._run.new_seed(), start)]
        kinds = ("paths", "search") if self._core.density < INCOMPLETE else ("search",)
        searches = (
            CoreTask(kinds[index % len(kinds)], seed, None, self._effort)
            for index, seed in zip(count(first), self._run.seeds())
        )
        return self._follow(chain(resumed, searches))

    def combine(self, layouts: list[Floats], work: float) -> Iterator[Found]:
        """The layouts are fused into the best, and the rest of the work goes into kicks of the outcome."""
        best, kicks = layouts[0], round(work)
        if isinstance(self._core, TabulatedStress):
            fused = np.array(layouts[: LEAST_FUSED + 2 * kicks])
            for found in self._follow([CoreTask("fuse", self._run.new_seed(), fused)]):
                best, kicks = found.layout, kicks - 1
                yield found
        yield from self._follow(
            CoreTask("kick", seed, best) for seed in islice(self._run.seeds(), max(0, kicks))
        )

    def _follow(self, tasks: Iterable[CoreTask]) -> Iterator[Found]:
        for kind, found in self._run.map(work, self._core, tasks):
            self._run.counts[{"kick": "kicks", "fuse": "fusions"}.get(kind, "searches")] += 1
            yield Found(found.layout, found.error, 1.0, kind in ("search", "paths"))
