"""The default search on problems that it was not tuned on, beside release 0.1.0, and how often its evidence errs."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from itertools import cycle, product
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from benchmarks import problems
from benchmarks.cases import known_cases, load, read_table
from benchmarks.charts import dots
from benchmarks.conditions import CORES
from benchmarks.harness import Benchmark
from benchmarks.large import digits_matrix
from benchmarks.problems import UNSEEN, Spec
from benchmarks.tables import figure, table
from benchmarks.timed_fits import NOW, RELEASE, environment, run_jobs, source_folder

KINDS = (*problems.GENERATORS, *problems.UNSEEN_TABLES)
FAR_KINDS = tuple(kind + weights for kind in problems.FAR_FROM_METRIC for weights in ("", ", weighted"))
DEFAULT, EXACT = ("Auto", {}), ("Exact", {"effort": 0})
LONG, LONGER = ("Auto", {"effort": 4}), ("Auto", {"effort": 8})
UNSMOOTHED = (("Multistart", {"starts": 1500}), ("Hybrid", {"restarts": 2}))
BATCHES = 6  # for each set of runs: what a stopped benchmark has to repeat
FIRST_FITS = ((10, 2, "ratio"), (10, 2, "ordinal"), (400, 2, "ratio"), (400, 3, "ratio"))


class Runs(NamedTuple):
    """Each is (problems, seeds)."""

    error: np.ndarray
    seconds: np.ndarray
    agreed: np.ndarray
    tolerance: np.ndarray


class Trial(NamedTuple):
    specs: list[Spec]
    now: Runs
    before: Runs | None
    best: np.ndarray  # (problems, 1)


def _job(spec: Spec, data: Path) -> dict:
    if spec.kind == "long tails":
        return {"features": np.random.default_rng(spec.seed).lognormal(0, 1.5, (spec.size, 5))}
    if spec.kind == "all digits":
        return {"data": digits_matrix(spec.size)}
    named = spec.kind.startswith("case ")
    matrix, weights = (load(spec.kind[5:], data).matrix, None) if named else problems.make(spec, data)
    return {"data": np.array(matrix), "weights": weights}


def measure(version: str, data: Path, specs: list[Spec], seeds: range, method: tuple) -> list:
    made = [_job(spec, data) | {"dims": spec.dims, "level": spec.level, "method": method} for spec in specs]
    return run_jobs(version, [job | {"seed": seed} for job in made for seed in seeds])


def trial(
    benchmark: Benchmark, specs: list[Spec], seeds: int, seeds_before: int, references: Iterable[tuple]
) -> Trial:
    """The batches of the two versions take turns, so that both meet the same machine."""
    if benchmark.quick:
        specs, seeds, seeds_before, references = specs[:2], 1, min(1, seeds_before), list(references)[:1]
    sets = [(NOW, range(seeds), DEFAULT)] + [(RELEASE, range(seeds_before), DEFAULT)] * bool(seeds_before)
    sets += [(NOW, range(seeds, seeds + 1), method) for method in references]
    batches = np.array_split(np.arange(len(specs)), 1 if benchmark.quick else min(BATCHES, len(specs)))
    jobs = {
        (number, index): (version, benchmark.data, [specs[at] for at in batch], *settings)
        for number, batch in enumerate(batches)
        for index, (version, *settings) in enumerate(sets)
    }
    found, runs = benchmark.journal.get_in_processes(measure, jobs, CORES), []
    for index in range(len(sets)):
        rows = np.concatenate([found[number, index] for number in range(len(batches))])
        runs.append(Runs(*rows.T.reshape(4, len(specs), -1)))
    best = np.hstack([one.error for one in runs]).min(axis=1, keepdims=True)
    return Trial(specs, runs[0], runs[1] if seeds_before else None, best)


def spread(
    kinds: Iterable[str], sizes: Iterable[int], dims: Iterable[int], seed: int, level: str = "ratio"
) -> list[Spec]:
    """Every kind in every number of axes, with the sizes in turn. The smaller real tables keep to their own size."""
    most = {
        "ecology/bci": 50,
        "ecology/mite": 70,
        "classic/usca312": 312,
        "diabetes": 442,
        "breast_cancer": 569,
    }
    shapes = zip(product(kinds, dims), cycle(sizes))
    return [
        Spec(kind, min(size, most.get(kind, size)), m, UNSEEN + seed, level) for (kind, m), size in shapes
    ]


def _share(hits: np.ndarray) -> str:
    return f"{hits.sum():,} of {hits.size:,}"


def comparison(trials: dict[str, Trial], within: float, relative: bool = False) -> str:
    rows = []
    for name, (_, now, before, best) in trials.items():
        hits = (
            _share(runs.error - best <= (within * best + 1e-9 if relative else within))
            for runs in (now, before)
        )
        ours, theirs = now.seconds.mean(axis=1), before.seconds.mean(axis=1)
        gains = theirs / ours
        times = [
            ours.mean(),
            theirs.mean(),
            theirs.sum() / ours.sum(),
            geometric_mean(gains),
            gains.min(),
            now.seconds.max(),
        ]
        rows.append([name, len(best), *hits, *map(figure, times)])
    header = [
        "problems",
        "count",
        "successes",
        f"{RELEASE}'s",
        "mean s",
        f"{RELEASE}'s",
        "times faster, in all",
    ]
    return table([*header, "geometric mean", "least", "longest s"], rows)


def middling(trials: dict[str, Trial]) -> str:
    return (
        "## 30 to 100 objects\n\nIn 1 to 3 axes. A success is within 0.000002 of the best known value. The least gain "
        "is that of the one problem on which it is least.\n\n" + comparison(trials, 2e-6)
    )


def known(
    benchmark: Benchmark, specs: list[Spec], values: list[float], seeds: int, seeds_before: int
) -> Trial:
    found = trial(benchmark, specs, seeds, seeds_before, [])
    # The table's values are rounded to seven places.
    return found._replace(best=np.minimum(found.best, np.array(values)[: len(found.best), None] + 5e-8))


def paper(benchmark: Benchmark) -> str:
    cases = known_cases(benchmark.data, in_paper=True)
    specs = [Spec(f"case {case.name}", case.size, case.dims, 0) for case in cases]
    found = known(benchmark, specs, [case.best for case in cases], 5, 5)
    ours, theirs = found.now.seconds.mean(axis=1), found.before.seconds.mean(axis=1)
    slowest = np.argsort(-theirs)[:3]
    parts = {
        **{str(cases[at]): [at] for at in slowest},
        "these three": slowest,
        f"all {len(ours)}": slice(None),
    }
    rows = [
        [name, *map(figure, (ours[at].sum(), theirs[at].sum(), theirs[at].sum() / ours[at].sum()))]
        for name, at in parts.items()
    ]
    return (
        f"## The paper's cases\n\nThose that {RELEASE} was slowest on, in mean seconds a run. The search was tuned on "
        "them. [Its own page](search.md) has the successes.\n\n"
        + table(["case", "s", f"{RELEASE}'s", "times faster"], rows)
    )


def many_axes(benchmark: Benchmark, unseen: Trial) -> str:
    rows = read_table(benchmark.data / "best_known_dims.tsv")
    specs = [Spec(f"case {row['problem']}", int(row["n"]), int(row["m"]), 0) for row in rows]
    tuned = known(benchmark, specs, [float(row["relative_error"]) for row in rows], 3, 1)
    records = [
        f"{row['problem']}, m={row['m']}: {best:.7f}"
        for row, best in zip(rows, tuned.best[:, 0])
        if best < float(row["relative_error"]) - 2e-7
    ]
    return (
        "## 4 to 8 axes\n\nA success is within 0.05% of the best known value. The search was tuned on the matrices of "
        f"`best_known_dims.tsv`. It finds lower values than that table's on {'; '.join(records) or 'none'}.\n\n"
        + comparison(
            {"unseen, 15 to 60 objects": unseen, "`best_known_dims.tsv`": tuned}, 5e-4, relative=True
        )
    )


def far_from_metric(trials: dict[str, Trial]) -> str:
    rows = [
        [
            name,
            *(_share(runs.error > best + 1e-6) for runs in (now, before)),
            *(figure(runs.seconds.mean()) for runs in (now, before)),
        ]
        for name, (_, now, before, best) in trials.items()
    ]
    return (
        "## Data far from any metric\n\nLog-uniform, Pareto, or mostly tied and zero dissimilarities, half of them "
        "with log-normal weights, in 1 to 3 axes. A miss is more than 0.000001 above the minimum. Up to 7 objects "
        "`exact` proves that; beyond, it is the lowest of these runs and of `multistart` and `hybrid`, which smooth "
        "nothing.\n\n" + table(["objects", "misses", f"{RELEASE}'s", "mean s", f"{RELEASE}'s"], rows)
    )


def large_tables(benchmark: Benchmark) -> str:
    size, digits = (300, 200) if benchmark.quick else (5000, 1797)
    tails = trial(benchmark, [Spec("long tails", size, 2, UNSEEN + seed) for seed in range(3)], 4, 4, [])
    pixels = trial(benchmark, [Spec("all digits", digits, 2, 0)], 12, 12, [])
    rows = [
        [
            name,
            version,
            f"{error.min():.6f}",
            f"{error.max():.6f}",
            f"{error.max() / error.min() - 1:.2%}",
            figure(seconds.mean()),
        ]
        for found, names in ((tails, [f"long tails {number}" for number in (1, 2, 3)]), (pixels, ["digits"]))
        for at, name in zip(range(len(found.best)), names)
        for version, runs in ((NOW, found.now), (RELEASE, found.before))
        for error, seconds in [(runs.error[at], runs.seconds[at])]
    ]
    return (
        f"## Long tails, and the digits\n\nThree tables of {size:,} rows of `lognormal(0, 1.5)` in 5 variables, with "
        f"{tails.now.error.shape[1]} seeds each and scored on all pairs; and scikit-learn's {digits:,} digits, "
        f"which the search was tuned on, with {pixels.now.error.shape[1]} seeds. All in 2 axes.\n\n"
        + table(["data", "version", "best error", "worst error", "spread", "mean s"], rows)
    )


def by_size(benchmark: Benchmark) -> str:
    sizes, kinds = (
        (60, 80, 100, 101, 120, 140, 141, 200, 400),
        ("perturbed", "euclidean", "clusters", "counts"),
    )
    specs = [Spec(kind, size, 2, UNSEEN) for size in sizes for kind in kinds]
    found = trial(benchmark, specs, 3, 1, [])
    rows = []
    for size in sorted({spec.size for spec in found.specs}):
        chosen = [spec.size == size for spec in found.specs]
        times = (figure(np.median(runs.seconds[chosen].mean(axis=1))) for runs in (found.now, found.before))
        rows.append([size, *times, f"{found.now.tolerance[chosen].max():.0e}"])
    header = ["objects", "s", f"{RELEASE}'s", "agreement within"]
    return "## From one size to the next\n\nThe median of four kinds of problem, in 2 axes.\n\n" + table(
        header, rows
    )


def calibration(benchmark: Benchmark, groups: dict[str, list[Trial]]) -> str:
    rows, counts = [], np.zeros(3, int)
    for name, trials in groups.items():
        agreed = np.concatenate([found.now.agreed.ravel() > 0 for found in trials])
        beaten = np.concatenate(
            [(found.now.error - found.best > found.now.tolerance).ravel() for found in trials]
        )
        counts += (row := [agreed.size, agreed.sum(), (agreed & beaten).sum()])
        rows.append([name, sum(len(found.best) for found in trials), *row, f"{row[2] / max(1, row[1]):.2%}"])
    benchmark.lead(
        f"When the default search stops because its searches agree, a better map seldom exists. Of {counts[1]:,} such "
        f"runs on problems that it was not tuned on, {counts[2]} were beaten by more than the tolerance that "
        f"they stated "
        f"({counts[2] / max(1, counts[1]):.2%}).",
        "The share of agreeing runs that were beaten, by the number of objects",
        dots(
            [f"{row[0]}" for row in rows],
            {"beaten": [100 * row[4] / max(1, row[3]) for row in rows]},
            "Agreeing runs that were beaten (%), by the number of objects",
        ),
    )
    return (
        "## How often agreement errs\n\nThe runs that stopped by `agreement` are compared with "
        "the best of all runs on their problem, one of which has `effort=8` (4 beyond 140 objects, and from 4 axes "
        "on); on data far from any metric, with the minima described there. Runs on one problem tend to err "
        "together.\n\n"
        + table(["objects", "problems", "runs", "stopped by agreement", "beaten", "share"], rows)
    )


def time_first_fits(version: str, fits: tuple, jobs: int | None, attempt: int) -> float:
    """Wall seconds of a process for each fit, from an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        settings, began = environment(version) | {"NUMBA_CACHE_DIR": cache}, time.perf_counter()
        settings.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        for size, dims, level in fits:
            data = f"citymds.datasets.error_perturbed({size}, seed=0)"
            code = f"import citymds; citymds.fit({data}, {dims}, level={level!r}, seed=0, jobs={jobs})"
            subprocess.run([sys.executable, "-W", "ignore", "-c", code], env=settings, check=True)
        return time.perf_counter() - began


def first_runs(benchmark: Benchmark) -> str:
    fits, attempts, rows = FIRST_FITS[: 1 if benchmark.quick else None], 1 if benchmark.quick else 3, []
    for name, jobs in (("all cores", None), ("`jobs=1`", 1))[: 1 if benchmark.quick else None]:
        times = [
            [
                benchmark.journal.get(time_first_fits, version, fits, jobs, attempt)
                for version in (NOW, RELEASE)
            ]
            for attempt in range(attempts)
        ]
        ours, theirs = np.median(times, axis=0)
        rows.append([name, f"{ours:.1f}", f"{theirs:.1f}", f"{theirs / ours:.2f}"])
    return (
        "## The first runs\n\nFour programs in turn, from an empty cache: a small fit, an ordinal one, and 400 "
        f"objects in 2 and in 3 axes. Wall seconds in all, the median of {attempts}. With a second core, the first "
        "fit has the others' "
        "kernels compiled meanwhile.\n\n" + table(["on", "s", f"{RELEASE}'s", "times sooner"], rows)
    )


def main() -> None:
    benchmark = Benchmark("unseen", __doc__, data="required")
    source_folder(RELEASE)
    few, middle = (1, 2, 3), (30, 45, 60, 80, 100)

    def both_levels(sizes: tuple, seed: int) -> list[Spec]:
        return spread(KINDS, sizes, few, seed) + spread(KINDS[::2], sizes[::-1], few, seed, "ordinal")

    ratio = trial(benchmark, spread(KINDS, middle, few, 0), 5, 1, [LONGER])
    ordinal = trial(benchmark, spread(KINDS[1::2], middle, few, 0, "ordinal"), 5, 1, [LONGER])
    many = zip(spread(KINDS + KINDS[1::2], (15, 25, 40, 60, 20), (4,), 0), cycle((4, 5, 6, 4, 7, 5, 8)))
    axes = trial(benchmark, [spec._replace(dims=dims) for spec, dims in many], 2, 1, [LONG])
    shapes = {
        "5 to 7": [(5, 2), (6, 2), (7, 2), (7, 1), (5, 3), (6, 3)],
        "8 to 12": [(8, 2), (9, 3), (10, 2), (11, 3), (12, 1), (12, 2), (12, 3)],
    }
    far = {
        name: trial(
            benchmark,
            [
                Spec(kind, *shape, UNSEEN + seed)
                for seed in range(count)
                for kind in FAR_KINDS
                for shape in shapes[name]
            ],
            1,
            1,
            references,
        )
        for name, count, references in (("5 to 7", 84, [EXACT]), ("8 to 12", 24, UNSMOOTHED))
    }
    groups = {
        "6 to 14": [trial(benchmark, both_levels((6, 8, 10, 12, 14), 1), 6, 0, [LONGER])],
        "15 to 29": [trial(benchmark, both_levels((15, 18, 21, 25, 29), 2), 6, 0, [LONGER])],
        "30 to 100": [ratio, ordinal],
        "101 to 300": [
            trial(benchmark, spread(KINDS[:-2], (101, 120, 140, 141, 200, 250, 300), few, 3), 5, 0, [LONG])
        ],
        "301 to 1,500": [
            trial(benchmark, spread(KINDS[:-3], (350, 500, 700, 1000, 1500), few, 4), 5, 0, [LONG])
        ],
        "15 to 60, in 4 to 8 axes": [axes],
        "5 to 12, far from any metric": list(far.values()),
    }
    benchmark.publish(
        "The default search on unseen problems",
        "Times are processor seconds of the whole `fit` call on one thread, with default settings and no target. "
        f"Release {RELEASE} is measured in the same run, {CORES} processes at a time. The problems come from eight "
        "generators (noisy, weighted, incomplete, Euclidean, clustered, ratings, counts, trees) and from rows of "
        "six real tables. Unless it says otherwise, no setting was tuned on their seeds or on those tables. A "
        "problem's best known value is the lowest that any run here found.",
        calibration(benchmark, groups),
        middling({"ratio": ratio, "ordinal": ordinal}),
        paper(benchmark),
        many_axes(benchmark, axes),
        far_from_metric(far),
        large_tables(benchmark),
        by_size(benchmark),
        first_runs(benchmark),
    )


if __name__ == "__main__":
    main()
