"""From a run, ended or not, to a result."""

from collections.abc import Sequence

import numpy as np

from citymds import storage
from citymds.arrays import Floats
from citymds.disparities import degeneracy
from citymds.features import Features
from citymds.orientation import orient
from citymds.problem import Problem
from citymds.result import Layout, Result
from citymds.running.run import Run
from citymds.scoring import score
from citymds.search.method import Method


def conclude(run: Run, method: Method, seed: int, reason: str, cautions: Sequence[str] = ()) -> Result:
    problem = run.problem
    seconds = run.budget.seconds()
    best = _rough_layout(problem) if run.best is None else run.best
    # A search may work with rounded or sampled data, so the start competes on the true score.
    candidates = [best] if run.start is None else [best, run.start]
    layouts = [orient(candidate) * problem.scale for candidate in candidates]
    scored, coordinates = min(
        ((score(problem, layout), layout) for layout in layouts), key=lambda pair: pair[0].relative_error
    )
    runners_up = [Layout(orient(entry.layout) * problem.scale, entry.error) for entry in run.runners_up()]
    pairs = scored.pairs
    degenerate = None if pairs.fitted is None else degeneracy(pairs.dissimilarity, pairs.fitted)
    return Result(
        labels=problem.data.labels,
        coordinates=coordinates,
        stress=scored.stress,
        relative_error=scored.relative_error,
        method=method._name,
        seed=seed,
        seconds=seconds,
        stopped_because=reason,
        pairs=pairs,
        object_share=scored.object_share,
        lower_bound=None if run.lower_bound is None else min(run.lower_bound, scored.relative_error),
        proven_optimal=run.proven_optimal,
        standard_error=scored.standard_error,
        searches=max(1, len(run.search_errors)),
        searches_at_best=run.searches_at_best() if run.search_errors else 1,
        agreement=run.agreement,
        runners_up=tuple(runners_up),
        history=tuple(run.history),
        counts=dict(run.counts),
        level=problem.level,
        ties=problem.ties,
        settings=storage.encode(method),
        time_limit=run.budget.time_limit,
        target=None if run.target < 0 else run.target,
        warnings=(*cautions, degenerate) if degenerate else tuple(cautions),
    )


def _rough_layout(problem: Problem) -> Floats:
    """For a run that was stopped before its first layout: each axis is the dissimilarity to one object."""
    anchors = np.linspace(0, problem.size - 1, problem.dims).astype(np.int64)
    data = problem.data
    columns = (
        data._between(np.arange(problem.size), anchors)
        if isinstance(data, Features)
        else data.matrix[anchors].T
    )
    return np.nan_to_num(np.minimum(columns, problem.scale) / problem.scale, nan=0.5)
