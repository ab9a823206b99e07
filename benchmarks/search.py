"""The default search: how often and how soon it finds the best map, beside every other method."""

import time
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import citymds
from benchmarks import race, rivals
from benchmarks.cases import SUCCESS, Case, known_cases, load, shuffled
from benchmarks.conditions import CORES
from benchmarks.harness import Benchmark
from benchmarks.tables import figure, median_and_longest, table

SMALL = 21  # objects; the classic matrices have at most this many, or at least 36
MEALS = ("MEAL 5", "MEAL 50")


def default_runs(data: Path, case: Case, runs: int) -> list[list[float]]:
    """Each run's error, by the benchmark's own formula, and the wall seconds of the whole call."""
    matrix, found = load(case.name, data).matrix, []
    for seed in range(runs):
        mixed, began = shuffled(matrix, seed), time.perf_counter()
        result = citymds.fit(mixed, case.dims, seed=seed)
        found.append([time.perf_counter() - began, rivals.error_at_best_scale(mixed, result.coordinates)])
    return found


def defaults(benchmark: Benchmark, case: Case, runs: int) -> np.ndarray:
    """The runs' seconds, and their errors."""
    return np.transpose(
        benchmark.journal.get(default_runs, benchmark.data, case, 2 if benchmark.quick else runs)
    )


def reliability(benchmark: Benchmark, cases: list[Case], runs: int, title: str) -> str:
    rows, everything, hits = [], [], []
    for case in cases:
        seconds, errors = defaults(benchmark, case, runs)
        hits.append(errors <= case.best + SUCCESS)
        everything += list(seconds)
        times = median_and_longest(seconds)
        rows.append([case, case.size, f"{case.best:.7f}", f"{hits[-1].sum()}/{len(errors)}", *times])
    return (
        f"### {title}\n\n{np.sum(hits):,} of {np.size(hits):,} runs succeed, and every run does on "
        f"{np.all(hits, axis=1).sum()} of the {len(cases)} cases. The median run takes "
        f"{figure(np.median(everything))} s and the longest {figure(max(everything))} s.\n\n"
        + table(["case", "n", "best known", "successes", "median s", "longest s"], rows)
    )


def larger(benchmark: Benchmark, cases: list[Case]) -> str:
    rows = []
    for case in cases:
        seconds, errors = defaults(benchmark, case, 5)
        record = " (a record)" if errors.min() < case.best - SUCCESS else ""
        excess = [
            f"{round(100 * (error / case.best - 1), 4) + 0:+.4f}%"
            for error in (np.median(errors), errors.max())
        ]
        times = median_and_longest(seconds)
        rows.append([case, case.size, f"{case.best:.7f}", f"{errors.min():.7f}{record}", *excess, *times])
    header = ["case", "n", "best known", "our best", "median run", "worst run", "median s", "longest s"]
    return (
        f"### Classic matrices of 36 to 86 objects\n\n{len(errors)} runs each. A run's figure is how far its error "
        "lies above the best known value.\n\n" + table(header, rows)
    )


def speed(benchmark: Benchmark, cases: list[Case]) -> str:
    names = list(race.ENTRANTS)
    results = race.race(benchmark, cases, [*names, race.WHOLE_RUN])
    seconds = {key: race.expected_seconds(runs) for key, runs in results.items()}
    rows, gains, whole_gains, lags = [], {}, {}, {}
    for case in cases:
        # An entrant that never succeeded has no time of its own, unless none did.
        meals = [seconds[case, name] for name in MEALS if race.successes(results[case, name])]
        meal = min(meals, default=max(seconds[case, name] for name in MEALS))
        others = [seconds[case, name] for name in names[1:] if race.successes(results[case, name])]
        gains[case] = meal / seconds[case, "auto"]
        whole_gains[case] = meal / seconds[case, race.WHOLE_RUN]
        lags[case] = seconds[case, "auto"] / min(others, default=np.inf)
        cells = [
            ("" if race.successes(results[case, name]) else "> ") + figure(1000 * seconds[case, name])
            for name in names
        ]
        rows.append([case, *cells, figure(gains[case]), figure(1000 * seconds[case, race.WHOLE_RUN])])
    gain, whole_gain = (
        geometric_mean(one[case] for case in cases if case.size >= 12) for one in (gains, whole_gains)
    )
    slowest = max(lags, key=lags.get)
    benchmark.lead(
        f"The default search, `auto`, reaches the best known map of the MEAL paper's cases {figure(gain)} times sooner "
        "than our reimplementation of MEAL does, when both are told the best known error and stop there.",
        "Share of runs at the best known value against time, for each method",
        race.draw(results, cases),
    )
    return (
        "## Time to the best known value\n\n"
        "The finding above is a geometric mean over the cases of 12 objects or more, and gives MEAL whichever of its "
        "two settings is better for the case. A user does not "
        "know the best value, and then `auto` goes on until its searches agree. MEAL's time to the target is "
        f"{figure(whole_gain)} times that whole run's. Against the best other method, `auto` does worst on {slowest}, "
        f"where it takes {lags[slowest]:.2f} times as long to the target.\n\n"
        "The table gives expected milliseconds: all the CPU time of the whole `fit` calls, divided by the successes. "
        "Each run has one thread, default settings and the best known value as its `target`; "
        f"{CORES} such runs go on at a time. `auto` and MEAL 5 (`max_pop=5`) get 40 runs a case and "
        "MEAL 50 gets 10. The others start no further run after 1.5 to 3 s. `>` marks no success in that time. "
        "`hybrid`, `anneal`, `lattice`, `smooth` and MEAL are our reimplementations, not their authors' programs.\n\n"
        + table(["case", *names, "MEAL / auto", race.WHOLE_RUN], rows)
    )


def one_try(data: Path, name: str, dims: int) -> list:
    matrix, found = load(name, data).matrix, []
    for tool in (
        rivals.euclidean_mds,
        rivals.refined_mds,
        lambda *given: citymds.fit(matrix, dims, seed=0).coordinates,
    ):
        began = time.perf_counter()
        layout = tool(matrix, dims, 0)
        found.append([time.perf_counter() - began, rivals.error_at_best_scale(matrix, layout)])
    iso = rivals.iso_mds(matrix, dims)
    found.insert(2, None if iso is None else [iso[1], rivals.error_at_best_scale(matrix, iso[0])])
    return found


def todays_tools(benchmark: Benchmark, cases: list[Case]) -> str:
    rivals.refined_mds(1 - np.eye(4), 2, 0)
    rows = []
    for case in cases:
        found = benchmark.journal.get(one_try, benchmark.data, case.name, case.dims)
        rows.append(
            [case, *("-" if one is None else f"{one[1]:.4f} ({figure(1000 * one[0])} ms)" for one in found)]
        )
    return (
        "## Beside the tools in use\n\nOne run of each, scored by its city-block relative error at its best scale. "
        "Two of them optimise something else: scikit-learn's `MDS` fits Euclidean distances, and R's "
        "`MASS::isoMDS(p=1)` fits only the order of the dissimilarities (for a like-for-like comparison, see "
        "[levels](levels.md)). The L-BFGS run starts from scikit-learn's layout and minimises our stress. A dash "
        "means that R is absent or refused the matrix, as it does one with a zero.\n\n"
        + table(["case", "scikit-learn", "then L-BFGS", "isoMDS", "citymds"], rows)
    )


def main() -> None:
    benchmark = Benchmark("search", __doc__, data="required")
    paper, classic = known_cases(benchmark.data, in_paper=True), known_cases(benchmark.data, in_paper=False)
    if benchmark.quick:
        paper = [case for case in paper if case.name in ("hw21", "c8") and case.dims == 2]
        classic = [case for case in classic if case.name in ("ekman", "morse") and case.dims == 2]
    citymds.fit(1 - np.eye(4))
    observed = [case for case in paper + classic if case.dims == 2 and case.name[1:].strip("0123456789")]
    small = [case for case in classic if case.size <= SMALL]
    benchmark.publish(
        "The default search",
        f"A run succeeds when its relative error is within {SUCCESS:.6f} of the best known value. The objects are "
        "shuffled for each run.",
        "## Default settings\n\n`fit(data, m, seed=run)` on all cores, with no target, timed by the wall clock.",
        reliability(benchmark, paper, 40, "The paper's cases"),
        reliability(benchmark, small, 20, "Classic matrices up to 21 objects"),
        larger(benchmark, [case for case in classic if case.size > SMALL]),
        speed(benchmark, paper),
        todays_tools(benchmark, observed),
    )


if __name__ == "__main__":
    main()
