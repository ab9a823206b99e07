"""Independent searches of the core, until enough of them agree."""

import math
from collections.abc import Callable, Iterator
from itertools import count, islice

from citymds.arrays import Floats
from citymds.running.run import Run
from citymds.search.large.growth import Candidate
from citymds.search.large.landscape import PERFECT
from citymds.search.large.units import INCOMPLETE, Core, Task, work

AGREEMENT = 1e-5  # one basin of many objects holds countless tiny minima, about this far apart
AGREEING = 4  # searches, at an effort of 1
MAX_SEARCHES = 16
KICKS = 8  # of the best layout, if the searches disagreed


class Contest:
    """`announce(candidate, independent)` is told of every layout as it comes in."""

    def __init__(self, run: Run, core: Core, announce: Callable[[Candidate, bool], None]) -> None:
        self._run, self._core, self._announce = run, core, announce
        self.best: Candidate | None = None
        self.errors: list[float] = []  # of the independent searches

    def settle(self, effort: float, start: Floats | None, deadline: float = math.inf) -> None:
        """The work is counted, unless the run's clock passes `deadline` first."""
        slowness = max(1.0, self._core.dims / 3) ** 0.5
        most, needed = math.ceil(MAX_SEARCHES * effort / slowness), math.ceil(AGREEING * effort)

        def enough() -> bool:
            agreeing = sum(error <= self._best.error + AGREEMENT for error in self.errors)
            self._run.fraction = 0.8 * max(agreeing / needed, len(self.errors) / most)
            return agreeing >= needed or self._run.budget.seconds() > deadline

        first = [] if start is None else [Task("resume", self._run.new_seed(), start)]
        if not self._play(iter([*first, *islice(self._searches(), most)]), enough):
            layout, seeds = self._best.layout, islice(self._run.seeds(), round(KICKS * effort / slowness))
            self._play(
                (Task("kick", seed, layout) for seed in seeds), lambda: self._run.budget.seconds() > deadline
            )

    def go_on(self) -> None:
        """New searches and kicks of the best layout in turn, until a perfect fit or the end of the budget."""
        # These tasks depend on earlier outcomes. Under a time limit, the result depends on timing anyway.
        searches, seeds = self._searches(), self._run.seeds()
        tasks = (
            task for search in searches for task in (search, Task("kick", next(seeds), self._best.layout))
        )
        self._play(tasks, lambda: False)

    @property
    def _best(self) -> Candidate:
        assert self.best is not None
        return self.best

    def _searches(self) -> Iterator[Task]:
        kinds = ("paths", "search") if self._core.density < INCOMPLETE else ("search",)
        return (Task(kinds[index % len(kinds)], seed) for index, seed in zip(count(), self._run.seeds()))

    def _play(self, tasks: Iterator[Task], enough: Callable[[], bool]) -> bool:
        """Returns whether it ended before the tasks did."""
        self._run.note = f"searching {self._core.size:,} objects"
        for kind, found in self._run.map(work, tasks, shared=self._core):
            cut_short = self._run.budget.reason_to_stop() is not None
            independent = kind in ("search", "paths") and not cut_short
            self.errors += [found.error] * independent
            self._run.counts["kicks" if kind == "kick" else "searches"] += 1
            if self.best is None or found.error < self.best.error:
                self.best = found
            self._announce(found, independent)
            if not cut_short and (self.best.error < PERFECT or enough()):
                return True
        return False
