"""The default search: how often and how soon it finds the best map, beside every other method."""

import argparse
import time
from itertools import product

import numpy as np

import citymds
from benchmarks import fresh, race, rivals
from benchmarks.cases import SUCCESS, Case, known_cases, load, shuffled
from benchmarks.harness import Journal, figure, geometric_mean, parser_for, publish, table
from citymds.running.workers import available_cores

SMALL = 21  # objects; the classic matrices have at most this many, or at least 36
MEALS = ("MEAL 5", "MEAL 50")


def default_runs(matrix: np.ndarray, dims: int, runs: int) -> list[list[float]]:
    """Each run's error, by the benchmark's own formula, and the wall seconds of the whole call."""
    found = []
    for seed in range(runs):
        mixed, began = shuffled(matrix, seed), time.perf_counter()
        result = citymds.fit(mixed, dims, seed=seed)
        found.append([time.perf_counter() - began, rivals.error_at_best_scale(mixed, result.coordinates)])
    return found


def defaults(journal: Journal, options: argparse.Namespace, case: Case) -> tuple[np.ndarray, np.ndarray]:
    runs = 2 if options.quick else 5 if case.size > SMALL else 40 if case in options.paper else 20
    found = journal.get(
        f"default {case}", default_runs, load(case.name, options.data).matrix, case.dims, runs
    )
    return tuple(np.array(found).T)


def reliability(journal: Journal, options: argparse.Namespace, cases: list[Case], title: str) -> str:
    rows, everything, hits = [], [], []
    for case in cases:
        seconds, errors = defaults(journal, options, case)
        hits.append(errors <= case.best + SUCCESS)
        everything += list(seconds)
        times = [figure(np.median(seconds)), figure(seconds.max())]
        rows.append([case, case.size, f"{case.best:.7f}", f"{hits[-1].sum()}/{len(errors)}", *times])
    return (
        f"### {title}\n\n{np.sum(hits):,} of {np.size(hits):,} runs succeed, and every run does on "
        f"{np.all(hits, axis=1).sum()} of the {len(cases)} cases. The median run takes "
        f"{figure(np.median(everything))} s and the longest {figure(max(everything))} s.\n\n"
        + table(["case", "n", "best known", "successes", "median s", "longest s"], rows)
    )


def larger(journal: Journal, options: argparse.Namespace, cases: list[Case]) -> str:
    rows = []
    for case in cases:
        seconds, errors = defaults(journal, options, case)
        record = " (a record)" if errors.min() < case.best - SUCCESS else ""
        excess = [
            f"{round(100 * (error / case.best - 1), 4) + 0:+.4f}%"
            for error in (np.median(errors), errors.max())
        ]
        times = [figure(np.median(seconds)), figure(seconds.max())]
        rows.append([case, case.size, f"{case.best:.7f}", f"{errors.min():.7f}{record}", *excess, *times])
    header = ["case", "n", "best known", "our best", "median run", "worst run", "median s", "longest s"]
    return (
        f"### Classic matrices of 36 to 86 objects\n\n{len(errors)} runs each. A run's figure is how far its error "
        "lies above the best known value.\n\n" + table(header, rows)
    )


def untuned(journal: Journal, options: argparse.Namespace) -> str:
    shapes, seeds, runs, limit = (
        ([(10, 2)], [0], 2, 0.2) if options.quick else (product((12, 20), (2, 3)), [1, 2], 8, 3)
    )
    rows = []
    for (size, dims), kind in product(shapes, fresh.KINDS):
        found = [
            journal.get(
                f"fresh {kind} {size} {dims} {seed}", fresh.measure, kind, size, dims, seed, runs, limit
            )
            for seed in seeds
        ]
        hits = [np.array(one["errors"]) <= min(one["reference"], *one["errors"]) + SUCCESS for one in found]
        seconds = np.array([one["seconds"] for one in found])
        times = [figure(np.median(seconds)), figure(seconds.max())]
        rows.append([kind, size, dims, f"{np.sum(hits)}/{np.size(hits)}", *times])
    return (
        f"### Fresh problems\n\nGenerated from seeds that no setting was tuned on, {len(seeds)} problems a row: "
        "`error_perturbed` with 30% noise, with 15% noise and log-normal weights, and with 15% noise and 30% of the "
        "pairs missing. The best known value is the lowest that these runs found, or further runs of `auto`, `hybrid`, "
        f"`anneal` and `smooth` in {limit} s together.\n\n"
        + table(["kind", "n", "m", "successes", "median s", "longest s"], rows)
    )


def speed(journal: Journal, options: argparse.Namespace) -> str:
    cases, names = options.paper, list(race.ENTRANTS)
    results = race.race(journal, options.data, cases, names, options.processes, options.quick)
    seconds = {key: race.expected_seconds(runs) for key, runs in results.items()}
    rows, gains, lags = [], {}, {}
    for case in cases:
        # An entrant that never succeeded has no time of its own, unless none did.
        meals = [name for name in MEALS if race.successes(results[case, name])]
        meal = (
            min(seconds[case, name] for name in meals)
            if meals
            else max(seconds[case, name] for name in MEALS)
        )
        others = [seconds[case, name] for name in names[1:] if race.successes(results[case, name])]
        gains[case], lags[case] = (
            meal / seconds[case, "auto"],
            seconds[case, "auto"] / min(others, default=np.inf),
        )
        cells = [
            ("" if race.successes(results[case, name]) else "> ") + figure(1000 * seconds[case, name])
            for name in names
        ]
        rows.append([case, *cells, figure(gains[case])])
    if not options.quick:
        race.draw(results, cases, options.out.with_suffix(".png"))
    gain, slowest = geometric_mean(gains[case] for case in cases if case.size >= 12), max(lags, key=lags.get)
    return (
        "## Time to the best known value\n\n"
        f"`auto` gets there {figure(gain)} times sooner than our MEAL at whichever of its two settings is better for "
        "the case (geometric mean over the cases of 12 objects or more). Against the best other method, it does worst "
        f"on {slowest}, where it takes {lags[slowest]:.2f} times as long.\n\n"
        "![Share of runs at the best known value against time, for each method](search.png)\n\n"
        "The table gives expected milliseconds: all the CPU time of the whole `fit` calls, divided by the successes. "
        "Each run has one thread, default settings and the best known value as its `target`; "
        f"{options.processes} such runs go on at a time. `auto` and MEAL 5 (`max_pop=5`) get 40 runs a case and "
        "MEAL 50 gets 10. The others start no further run after 1.5 to 3 s. `>` marks no success in that time. "
        "`hybrid`, `anneal`, `smooth` and MEAL are our reimplementations, not their authors' programs.\n\n"
        + table(["case", *names, "MEAL / auto"], rows)
    )


def one_try(matrix: np.ndarray, dims: int) -> list:
    found = []
    for tool in (
        rivals.euclidean_mds,
        rivals.refined_mds,
        lambda *given: citymds.fit(matrix, dims, seed=0).coordinates,
    ):
        began = time.perf_counter()
        layout = tool(matrix, dims, 0)
        found.append([time.perf_counter() - began, rivals.error_at_best_scale(matrix, layout)])
    iso = rivals.iso_mds(matrix, dims)
    return [
        *found[:2],
        None if iso is None else [iso[1], rivals.error_at_best_scale(matrix, iso[0])],
        found[2],
    ]


def todays_tools(journal: Journal, options: argparse.Namespace, cases: list[Case]) -> str:
    rivals.refined_mds(1 - np.eye(4), 2, 0)
    rows = []
    for case in cases:
        found = journal.get(f"tools {case}", one_try, load(case.name, options.data).matrix, case.dims)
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
    parser = parser_for("search", __doc__)
    parser.add_argument("--processes", type=int, default=available_cores(), help="for the one-thread runs")
    options = parser.parse_args()
    options.paper, classic = (
        known_cases(options.data, in_paper=True),
        known_cases(options.data, in_paper=False),
    )
    if options.quick:
        options.paper = [case for case in options.paper if case.name in ("hw21", "c8") and case.dims == 2]
        classic = [case for case in classic if case.name in ("ekman", "morse") and case.dims == 2]
    journal = Journal(options)
    citymds.fit(1 - np.eye(4))
    observed = [
        case for case in options.paper + classic if case.dims == 2 and case.name[1:].strip("0123456789")
    ]
    sections = [
        f"A run succeeds when its relative error is within {SUCCESS:.6f} of the best known value. The objects are "
        "shuffled for each run.",
        "## Default settings\n\n`fit(data, m, seed=run)` on all cores, with no target, timed by the wall clock.",
        reliability(journal, options, options.paper, "The paper's cases"),
        reliability(
            journal,
            options,
            [case for case in classic if case.size <= SMALL],
            "Classic matrices up to 21 objects",
        ),
        larger(journal, options, [case for case in classic if case.size > SMALL]),
        untuned(journal, options),
        speed(journal, options),
        todays_tools(journal, options, observed),
    ]
    publish(options, "The default search", sections)


if __name__ == "__main__":
    main()
