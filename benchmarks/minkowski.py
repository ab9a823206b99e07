"""Fits with a p other than 1: best known values, the Euclidean tools in use, and how often agreement errs."""

import time
import warnings
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_digits

import citymds
from benchmarks import rivals
from benchmarks.cases import load, read_table
from benchmarks.charts import dots
from benchmarks.conditions import CORES
from benchmarks.harness import Benchmark
from benchmarks.problems import GENERATORS, UNSEEN, Spec, make
from benchmarks.tables import figure, geometric_mean, table

RUNS, RIVAL_RUNS = 10, 3
WITHIN = {"ratio": 2e-6, "ordinal": 2e-5}
WORSE = 1e-6  # than a rival
LARGE = {"digits": (1000, 1797), "normal": (1000, 3000), "plane": (1000, 2000)}
CALIBRATION_SIZES = (10, 18, 32, 60, 110, 250)


def timed(function, *arguments, **options) -> tuple:
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def default_runs(data: Path, name: str, dims: int, p: float, level: str, runs: int) -> list:
    given = load(name, data)
    fits = (timed(citymds.fit, given, dims, p=p, level=level, seed=UNSEEN + run) for run in range(runs))
    return [[result.relative_error, seconds] for result, seconds in fits]


def best_known(benchmark: Benchmark, cases: list[dict]) -> str:
    runs, groups, records = 1 if benchmark.quick else RUNS, {}, []
    for case in cases:
        name, dims, p, level = case["problem"], int(case["m"]), float(case["p"]), case["level"]
        errors, seconds = np.transpose(
            benchmark.journal.get(default_runs, benchmark.data, name, dims, p, level, runs)
        )
        excess = errors - float(case["relative_error"])
        for group in (f"p = {p:g}, {level}", "all"):
            groups.setdefault(group, []).append([excess <= WITHIN[level], seconds])
        if excess.min() < -WITHIN[level]:
            records.append(f"{name}, m={dims}, p={p:g}, {level}: {errors.min():.7f}")
    rows = []
    for group, found in sorted(groups.items(), key=lambda item: (item[0] == "all", item[0])):
        hits, seconds = np.swapaxes(found, 0, 1)
        rows.append(
            [
                group,
                len(found),
                f"{hits.sum():.0f} of {hits.size}",
                figure(np.median(seconds)),
                figure(seconds.max()),
            ]
        )
    return (
        f"## Best known values\n\n{runs} default runs of each case of `best_known_p.tsv`, on all cores. A run succeeds "
        "within 2e-6 of that value, or 2e-5 at the ordinal level. The search was developed on these cases, with other "
        "seeds.\n\n"
        + table(["cases", "number", "successes", "median s", "longest s"], rows)
        + (f"\n\nLower than the best known: {'; '.join(records)}." if records else "")
    )


def race(matrix: np.ndarray, dims: int, level: str, runs: int) -> dict:
    """Each tool's lowest and highest error, by one formula, and its median seconds."""
    score = rivals.stress_one if level == "ordinal" else rivals.error_at_best_scale
    ordinal, found = level == "ordinal", {}
    for seed in range(UNSEEN, UNSEEN + runs):
        result, seconds = timed(citymds.fit, matrix, dims, p=2, level=level, seed=seed, jobs=1)
        layouts = {
            "citymds": (result.coordinates, seconds),
            "random": timed(rivals.euclidean_mds, matrix, dims, seed, "random", ordinal),
            "classical": timed(rivals.euclidean_mds, matrix, dims, seed, "classical_mds", ordinal),
            "metaMDS": ordinal and rivals.meta_mds(matrix, dims, seed),
        }
        for tool, run in layouts.items():
            if run:
                found.setdefault(tool, []).append([score(matrix, run[0], "euclidean"), run[1]])
    return {
        tool: {"lowest": min(errors), "highest": max(errors), "seconds": np.median(seconds)}
        for tool, (errors, seconds) in ((tool, zip(*runs)) for tool, runs in found.items())
    }


def race_on_file(data: Path, name: str, dims: int, level: str, runs: int) -> dict:
    return race(load(name, data).matrix, dims, level, runs)


def race_on_many(kind: str, size: int) -> dict:
    rng = np.random.default_rng([UNSEEN, size])
    if kind == "plane":
        delta = pdist(rng.random((size, 2))) * rng.lognormal(0, 0.1, size * (size - 1) // 2)
    else:
        delta = pdist(
            load_digits().data[-size:]
            if kind == "digits"
            else rng.normal(size=(size, 5)) * 0.7 ** np.arange(5)
        )
    return race(squareform(delta), 2, "ratio", RIVAL_RUNS if size <= 1000 else 1)


def against_rivals(benchmark: Benchmark, cases: list[dict]) -> str:
    runs, races = 1 if benchmark.quick else RIVAL_RUNS, {"ratio": [], "ordinal": []}
    for case in cases:
        if case["p"] == "2":
            found = benchmark.journal.get(
                race_on_file, benchmark.data, case["problem"], int(case["m"]), case["level"], runs
            )
            races[case["level"]].append((case, found))
    names = {
        "random": "scikit-learn, random start",
        "classical": "scikit-learn, classical start",
        "metaMDS": "metaMDS",
    }
    rows = []
    for level, raced in races.items():
        for tool, name in names.items():
            if both := [(found["citymds"], found[tool]) for _, found in raced if tool in found]:
                worse = sum(ours["highest"] > theirs["lowest"] + WORSE for ours, theirs in both)
                better = sum(theirs["highest"] > 1.001 * ours["highest"] + WORSE for ours, theirs in both)
                ratio = geometric_mean(ours["seconds"] / theirs["seconds"] for ours, theirs in both)
                rows.append([f"{name}, {level}", len(both), worse, better, f"{ratio:.2f}"])
    benchmark.lead(
        f"In {sum(row[1] for row in rows)} comparisons with scikit-learn and vegan's `metaMDS`, the Euclidean map of "
        f"citymds was better in {sum(row[3] for row in rows)} and worse in {sum(row[2] for row in rows)}. It took "
        f"{min(float(row[4]) for row in rows)} to {max(float(row[4]) for row in rows)} times as long as the "
        f"other tool.",
        "The time of citymds as a multiple of each other tool's",
        dots(
            [row[0] for row in rows],
            {"citymds": [float(row[4]) for row in rows]},
            "Time of citymds / time of the other tool",
            line=1,
        ),
    )
    by_case = [
        [
            f"{case['problem']}, n={case['n']}",
            *(f"{each['highest']:.6f}" for each in both),
            *(figure(each["seconds"]) for each in both),
        ]
        for case, found in races["ordinal"]
        if int(case["n"]) >= 36 and "metaMDS" in found
        for both in [(found["citymds"], found["metaMDS"])]
    ]
    return (
        f"## Against the Euclidean tools\n\nThe same cases with p = 2, {runs} runs of each tool. citymds has one "
        "thread, and the others their defaults. Every layout is rescored by one formula. citymds counts as "
        f"worse if its worst run is more than {WORSE:g} above the other tool's best, and as better if that "
        "tool's worst run is 0.1% above its own.\n\n"
        + table(
            [
                "other tool",
                "cases",
                "citymds worse",
                "citymds better",
                "time, citymds / other (geometric mean)",
            ],
            rows,
        )
        + "\n\nThe larger ordinal cases: the highest stress-1 of the runs, and the median seconds.\n\n"
        + table(["case", "citymds", "metaMDS", "citymds, s", "metaMDS, s"], by_case)
    )


def many_objects(benchmark: Benchmark) -> str:
    rows = []
    for kind, sizes in {"plane": (300,)}.items() if benchmark.quick else LARGE.items():
        for size in sizes:
            ours, *others = benchmark.journal.get(race_on_many, kind, size).values()
            ratios = (f"{ours['seconds'] / other['seconds']:.2f}" for other in others)
            errors = (f"{other['lowest']:.6f}" for other in others)
            rows.append(
                [f"{kind}, n={size:,}", f"{ours['highest']:.6f}", *errors, figure(ours["seconds"]), *ratios]
            )
    header = [
        "case",
        "citymds",
        "random start",
        "classical start",
        "citymds, s",
        "/ random start",
        "/ classical start",
    ]
    return (
        "## Many objects\n\nRatio fits in 2-D: the errors, and the time of citymds on one thread as a share of "
        "scikit-learn's. A random start is its default up to 1.9. `digits` are scikit-learn's, `normal` is a "
        "cloud with "
        "five ever thinner axes, and `plane` is uniform points with 10% noise.\n\n" + table(header, rows)
    )


def trial(spec: Spec, p: float) -> list:
    """Three default runs, and one with four times the effort."""
    warnings.simplefilter("ignore", citymds.FitWarning)
    matrix, weights = make(spec)
    return [
        [result.relative_error, result.agreement, result.stopped_because == "agreement"]
        for run, effort in enumerate([1, 1, 1, 4])
        for method in [citymds.Auto(effort)]
        for result in [
            citymds.fit(
                matrix, spec.dims, p=p, level=spec.level, weights=weights, method=method, seed=run, jobs=1
            )
        ]
    ]


def calibration(benchmark: Benchmark) -> str:
    rows, kinds = [], list(GENERATORS)[: 1 if benchmark.quick else None]
    for p, level, sizes in [
        (2, "ratio", CALIBRATION_SIZES),
        (2, "ordinal", CALIBRATION_SIZES),
        (3, "ratio", (10, 18, 32)),
    ]:
        sizes = sizes[:1] if benchmark.quick else sizes
        specs = [
            Spec(kind, size, dims, UNSEEN + 1, level) for kind in kinds for size in sizes for dims in (2, 3)
        ]
        found = np.array(
            list(
                benchmark.journal.get_in_processes(trial, {spec: (spec, p) for spec in specs}, CORES).values()
            )
        )
        error, tolerance, agreed = found[:, :-1].T
        beaten = error > found[:, :, 0].min(axis=1) + np.maximum(tolerance, 1e-7)
        rows.append(
            [
                f"p = {p}, {level}",
                f"{sizes[0]} to {sizes[-1]}",
                error.size,
                beaten.sum(),
                int(agreed.sum()),
                int((beaten * agreed).sum()),
            ]
        )
    return (
        "## How often agreement errs\n\nEuclidean fits ask for [fewer agreeing "
        f"searches](../auto.md#when-it-stops). These are three default runs on each of {len(kinds)} generated "
        "kinds of problem, in 2 and 3 axes, from seeds that the search was not tuned on. A run is beaten if "
        "another, or one with four times the effort, is lower by more than its stated tolerance.\n\n"
        + table(["fits", "objects", "runs", "beaten", "stopped by agreement", "of those, beaten"], rows)
    )


def main() -> None:
    benchmark = Benchmark("minkowski", __doc__, data="required")
    cases = read_table(benchmark.data / "best_known_p.tsv")
    cases = cases[:7] if benchmark.quick else cases
    for size, p, level in [
        (9, 3, "ratio"),
        (9, 2, "ordinal"),
        (200, 2, "ordinal"),
        (2100, 2, "ratio"),
    ]:  # to load the kernels
        citymds.fit(
            citymds.datasets.error_perturbed(size, seed=0), p=p, level=level, method=citymds.Auto(0.1)
        )
    citymds.fit(citymds.datasets.error_perturbed(200, seed=0), 3, p=2)
    rivals.euclidean_mds(1 - np.eye(5), 2, 0)
    sections = best_known(benchmark, cases), against_rivals(benchmark, cases), many_objects(benchmark)
    benchmark.publish("Euclidean and other Minkowski fits", *sections, calibration(benchmark))


if __name__ == "__main__":
    main()
