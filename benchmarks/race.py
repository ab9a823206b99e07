"""Time to the best known value, on one thread, for every method."""

import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import citymds
from benchmarks import rivals
from benchmarks.cases import SUCCESS, Case, load, shuffled
from benchmarks.conditions import CORES
from benchmarks.harness import Benchmark


class Entrant(NamedTuple):
    method: object  # None: scikit-learn, then L-BFGS
    runs: int
    seconds: float = np.inf  # no further run starts after this long
    knows_target: bool = True


ENTRANTS = {
    "auto": Entrant("auto", 40),
    "smooth": Entrant("smooth", 40, 3.0),
    "anneal": Entrant("anneal", 40, 2.0),
    "lattice": Entrant("lattice", 40, 2.0),
    "hybrid": Entrant("hybrid", 40, 2.0),
    "multistart": Entrant("multistart", 40, 2.0),
    "MEAL 5": Entrant(citymds.Meal(max_pop=5), 40),
    "MEAL 50": Entrant(citymds.Meal(max_pop=50), 10),
    "MDS + L-BFGS": Entrant(None, 400, 1.5),
}
WHOLE_RUN = "auto, whole run"
_ALL = ENTRANTS | {WHOLE_RUN: Entrant("auto", 10, knows_target=False)}


def run_once(matrix: np.ndarray, case: Case, entrant: Entrant, seed: int) -> np.ndarray:
    if entrant.method is None:
        return rivals.refined_mds(matrix, case.dims, seed)
    target = case.best + SUCCESS if entrant.knows_target else None
    return citymds.fit(matrix, case.dims, method=entrant.method, seed=seed, jobs=1, target=target).coordinates


def measure(data: Path, case: Case, entrant: Entrant) -> list[tuple[float, bool]]:
    """The CPU seconds of each whole call, and whether it succeeded."""
    warnings.simplefilter("ignore", citymds.FitWarning)
    matrix, runs = load(case.name, data).matrix, []
    run_once(1 - np.eye(4), Case("warm-up", 4, 2, 0.0), entrant, 0)
    with threadpool_limits(1):
        while len(runs) < entrant.runs and sum(seconds for seconds, _ in runs) < entrant.seconds:
            mixed, began = shuffled(matrix, len(runs)), time.process_time()
            layout = run_once(mixed, case, entrant, len(runs))
            seconds = time.process_time() - began
            runs.append((seconds, rivals.error_at_best_scale(mixed, layout) <= case.best + SUCCESS))
    return runs


def race(benchmark: Benchmark, cases: list[Case], names: list[str]) -> dict:
    """The runs of each (case, entrant's name)."""
    entrants = {name: _ALL[name]._replace(runs=2) if benchmark.quick else _ALL[name] for name in names}
    jobs = {(case, name): (benchmark.data, case, entrants[name]) for case in cases for name in names}
    return benchmark.journal.get_in_processes(measure, jobs, CORES)


def successes(runs: list) -> int:
    return sum(success for _, success in runs)


def expected_seconds(runs: list) -> float:
    """All the time spent, over the successes. With none, the time spent, which understates it."""
    return sum(seconds for seconds, _ in runs) / max(1, successes(runs))


def share_solved(runs: list, times: np.ndarray) -> np.ndarray:
    """The chance of a success within each time, when a failed run is followed by the next, in a ring."""
    if not successes(runs):
        return np.zeros(len(times))
    waits = []
    for first in range(len(runs)):
        ring = runs[first:] + runs[:first]
        last = [success for _, success in ring].index(True)
        waits.append(sum(seconds for seconds, _ in ring[: last + 1]))
    return (np.array(waits)[:, None] <= times).mean(axis=0)


def draw(results: dict, cases: list[Case]) -> Any:
    from matplotlib.figure import Figure

    colours = [
        "#000000",
        "#0072B2",
        "#009E73",
        "#7A5195",
        "#CC79A7",
        "#56B4E9",
        "#E69F00",
        "#D55E00",
        "#888888",
    ]
    dashes = ["-", "--", "-.", "--", ":", "--", "-", "-.", ":"]
    times = np.geomspace(3e-4, 300, 400)
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    ax = figure.subplots()
    for name, colour, dash in zip(ENTRANTS, colours, dashes):
        share = np.mean([share_solved(results[case, name], times) for case in cases], axis=0)
        # A curve ends where its entrant's allowance did: beyond that, nothing was measured.
        shown = times <= ENTRANTS[name].seconds
        width = 2.4 if name == "auto" else 1.6
        ax.plot(times[shown], 100 * share[shown], dash, color=colour, label=name, lw=width)
    ax.set(xscale="log", xlim=(times[0], times[-1]), ylim=(0, 101))
    ax.set(xlabel="CPU seconds, one thread", ylabel="Runs at the best known value (%)")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    ax.legend(frameon=False, loc="lower right")
    return figure
