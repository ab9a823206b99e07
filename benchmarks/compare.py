"""How often `compare` names the planted geometry, how long it takes, and its verdicts on published data."""

import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import citymds
from benchmarks.cases import load
from benchmarks.charts import dots
from benchmarks.conditions import CORES
from benchmarks.harness import Benchmark
from benchmarks.planted import NOISES, Planting, any_kind, plant, plant_study, prototype_kind
from benchmarks.problems import UNSEEN
from benchmarks.tables import figure, table

TRUTHS = ("cityblock", "euclidean")
LEVELS = ("ratio", "interval", "spline", "ordinal")
CLEAN_SETS, SETS, STUDIES, SQUEEZED_SETS = 56, 45, {"mean": 30, "weighted": 12}, 15  # for each truth
SIMULATIONS = 19
PUBLISHED = {
    "rectangles": "not checked",
    "ekman": "not checked",
    "helm_mean": "Euclidean (Helm, 1959)",
    "shapecolor_mean": "p = 0.99 (Demiralp, Bernstein and Heer, 2014)",
    "sizecolor_mean": "p = 1.13 (the same)",
    "shapesize_mean": "p = 1.12 (the same)",
}


def verdict_on(kind: str, truth: str, seed: int, level: str) -> list:
    """The verdict, and whether the lower error would have been right."""
    warnings.simplefilter("ignore", citymds.FitWarning)
    options = {"level": level, "simulations": SIMULATIONS, "seed": seed, "jobs": 1}
    if kind in STUDIES:
        found = citymds.compare(plant_study(truth, seed), model=kind, **options)
    else:
        spec = (any_kind if kind == "any" else prototype_kind)(truth, seed)
        matrix, weights = plant(spec._replace(dims=3, extra="") if kind == "squeezed" else spec)
        found = citymds.compare(matrix, 2 if kind == "squeezed" else spec.dims, weights=weights, **options)
    return [found.verdict, (found.statistic < 0) == (truth == "cityblock")]


def verdicts(benchmark: Benchmark, kind: str, truth: str, level: str, count: int) -> dict[int, list]:
    # Levels that shared their data sets would share their luck.
    first = UNSEEN + 1000 * LEVELS.index(level)
    jobs = {
        seed: (kind, truth, seed, level) for seed in range(first, first + (1 if benchmark.quick else count))
    }
    return benchmark.journal.get_in_processes(verdict_on, jobs, CORES)


def counts(truth: str, found: list[list]) -> list:
    tally = Counter(verdict for verdict, _ in found)
    wrong = len(found) - tally[truth] - tally["undecided"]
    return [len(found), tally[truth], tally["undecided"], wrong, sum(not right for _, right in found)]


def on_planted(benchmark: Benchmark) -> str:
    header = ["data sets", "right", "undecided", "wrong", "wrong by the lower error"]

    def rows(*groups: tuple[str, str, str, int]) -> str:
        found = [
            [f"{truth}{name}", *counts(truth, list(verdicts(benchmark, kind, truth, level, count).values()))]
            for name, kind, level, count in groups
            for truth in TRUTHS
        ]
        return table(["truth", *header], found)

    by_noise = Counter()
    for level in LEVELS:
        for truth in TRUTHS:
            for seed, (verdict, _) in verdicts(benchmark, "any", truth, level, SETS).items():
                by_noise[any_kind(truth, seed).noise] += verdict not in (truth, "undecided")
    kinds = {f"{truth}, {level}": (truth, level) for level in LEVELS for truth in TRUTHS}
    sets, right, _, wrong, by_error = np.transpose(
        [
            counts(truth, list(verdicts(benchmark, "any", truth, level, SETS).values()))
            for truth, level in kinds.values()
        ]
    )
    benchmark.lead(
        f"On {sets.sum()} simulated data sets of many kinds, `compare` named the true geometry of {right.sum()} "
        f"and the "
        f"wrong one of {wrong.sum()}, and left the rest undecided. Simply taking the map with the lower error was "
        f"wrong on {by_error.sum()}.",
        "How often compare and the lower error are wrong, by geometry and level",
        dots(
            list(kinds),
            {"compare": 100 * wrong / sets, "the lower error": 100 * by_error / sets},
            "Wrong verdicts (%)",
        ),
    )
    return f"""## Planted data

None of these was used in tuning. To save time each comparison has {SIMULATIONS} simulations, not the default 39.

**Few objects and moderate noise:** 12 to 25 uniform points in 2 or 3 axes, with 5 to 20% additive noise. One
set in seven has a thin further axis. Ratio level.

{rows(("", "clean", "ratio", CLEAN_SETS))}

**All kinds:** 12 to 40 objects in 2 or 3 axes, with 5 to 30% noise that is additive, multiplicative, or
additive and then rounded to a 9-point scale. A fifth each have normal points, 20% missing pairs, or weights.

{rows(*((f", {level}", "any", level, SETS) for level in LEVELS))}

Wrong verdicts by the kind of noise: {", ".join(f"{noise} {by_noise[noise]}" for noise in NOISES)}.

**Subjects:** 6 to 16 of them, and 10 to 16 objects in 2-D. They differ in their weights and in their noise,
which is 15 to 50% on average. In half the studies each also misplaces every object in a way of their own, and
half are rounded to 9 points.

{rows(*((f", {model} model", model, "ratio", count) for model, count in STUDIES.items()))}

**Too few axes:** the first kind with 3 equal axes, compared in 2-D.

{rows(("", "squeezed", "ratio", SQUEEZED_SETS))}"""


def seconds_for(size: int, level: str) -> float:
    matrix, _ = plant(Planting("cityblock", size, 2, "additive", 0.1, UNSEEN))
    began = time.perf_counter()
    citymds.compare(matrix, level=level, seed=0)
    return time.perf_counter() - began


def times(benchmark: Benchmark) -> str:
    sizes = [12] if benchmark.quick else [12, 20, 40, 100]
    rows = [
        [size, *(figure(benchmark.journal.get(seconds_for, size, level)) for level in LEVELS)]
        for size in sizes
    ]
    return "## Time\n\nSeconds with the default settings, in 2-D.\n\n" + table(["objects", *LEVELS], rows)


def published_verdict(data: Path, name: str, level: str) -> str:
    found = citymds.compare(load(name, data), level=level, seed=0)
    marks = {"degenerate": "d", "one more axis": "a", "between": "b"}
    return found.verdict + "".join(
        f" ({mark})" for text, mark in marks.items() if text in " ".join(found.warnings)
    )


def on_published(benchmark: Benchmark) -> str:
    rows = [
        [
            name,
            *(benchmark.journal.get(published_verdict, benchmark.data, name, level) for level in LEVELS),
            view,
        ]
        for name, view in list(PUBLISHED.items())[: 1 if benchmark.quick else None]
    ]
    return (
        "## Published data\n\nIn 2-D, with the default settings and seed 0. The letters are warnings: (a) one "
        "more axis fits far better, (b) the data lie between the geometries, (d) a fit is degenerate.\n\n"
        + table(["data", *LEVELS, "what their authors concluded"], rows)
    )


def main() -> None:
    benchmark = Benchmark("compare", __doc__, data="required")
    for level in ("ratio", "ordinal"):  # to load the kernels
        seconds_for(8, level)
    timing, published = times(benchmark), on_published(benchmark)
    benchmark.publish("Which geometry", on_planted(benchmark), published, timing)


if __name__ == "__main__":
    main()
