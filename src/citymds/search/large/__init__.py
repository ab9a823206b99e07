"""The default search for many objects. docs/large.md describes it."""

from itertools import count

import numpy as np

from citymds.arrays import Indices
from citymds.running.run import Run
from citymds.running.tally import Tally
from citymds.search.agreement import LOOSEST, Agreement, Found
from citymds.search.large.cooling import Candidate
from citymds.search.large.extension import Extension
from citymds.search.large.listed import ListedStress
from citymds.search.large.sampling import Sampler, Subset
from citymds.search.large.searcher import CoreSearcher
from citymds.search.large.stress import PERFECT
from citymds.search.large.tabulated import TabulatedStress
from citymds.search.large.units import Core

CORE_OBJECTS = 2048  # their pairs take 16 MB
MAX_LISTED_PER_OBJECT = 150  # known pairs
MAX_LISTED_SHARE = 0.05
SEARCH_SHARE = 0.4  # of the time left: the rest is for extending the best layout


def search_large(run: Run, effort: float = 1.0) -> str:
    """Offer layouts to the run, and return why the search ended."""
    problem, size = run.problem, run.problem.size
    known = problem.sample.count
    if size <= CORE_OBJECTS:
        objects = run.rng.permutation(size)
        return _search_all(run, TabulatedStress.read(run, Subset(objects)), objects, effort)
    if problem.source.stored is not None and known <= size * min(
        MAX_LISTED_PER_OBJECT, MAX_LISTED_SHARE * size / 2
    ):
        return _search_all(run, ListedStress(problem), np.arange(size), effort)
    return _search_sample(run, effort)


def _search_all(run: Run, core: Core, objects: Indices, effort: float) -> str:
    """The core holds every object, in the order `objects`."""
    places = np.argsort(objects)

    def announce(found: Found) -> None:
        run.keep(found.layout[places], found.error)

    agreement = Agreement(run, CoreSearcher(run, core, effort), effort, announce, run.tally)
    reason = agreement.settle(None if run.start is None else run.start[objects])
    return reason if run.budget.time_limit is None else agreement.go_on()


def _search_sample(run: Run, effort: float) -> str:
    """Search a random core and extend its best layout; with time to spare, again and again."""
    run.tally.tolerance, run.core_size = LOOSEST, CORE_OBJECTS
    sampler, extension = Sampler(run.problem, run.rng), Extension(run, effort)
    extension.sketch(sampler.draw())
    for attempt in count():
        draw = sampler.draw()
        subset = draw.first(CORE_OBJECTS)
        core = TabulatedStress.read(run, subset)
        agreement = Agreement(run, CoreSearcher(run, core, effort), effort, lambda found: None, Tally(0.0))
        start = None if attempt or run.start is None else run.start[subset.objects]
        reason = agreement.settle(start, run.budget.seconds() + SEARCH_SHARE * run.budget.seconds_left())
        best = Candidate(agreement.best.error, agreement.best.layout)
        extended = extension.extend(core, draw, best)
        # Only the best is extended. The searches count by how far they were behind it on the core.
        run.tally.add(extended.error + error - best.error for error in agreement.tally.errors)
        run.keep(extended.layout, extended.error)
        if run.best_error < PERFECT:
            return "perfect_fit"
        if run.budget.time_limit is None:
            return "work_limit" if reason == "perfect_fit" else reason  # only the core's fit is perfect
        assert run.best is not None
        extension.refine(Candidate(run.best_error, run.best), min(2.0 * (attempt + 1), 8.0))
    raise AssertionError("the attempts are endless")
