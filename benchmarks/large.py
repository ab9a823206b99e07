"""Hundreds to a million objects. Without --data, usca312 is left out.

Each measurement runs in a process of its own, so that the peak memory is its own.
"""

import resource
import statistics
import sys
import time
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import citymds
from benchmarks import throughput
from benchmarks.cases import load
from benchmarks.charts import dots
from benchmarks.harness import Benchmark
from benchmarks.journal import Journal
from benchmarks.tables import table

VARIABLES = 20


def timed_fit(data: object, seed: int) -> tuple[citymds.Result, dict]:
    began = time.perf_counter()
    result = citymds.fit(data, 2, seed=seed)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return result, {"error": result.relative_error, "seconds": seconds, "peak": peak}


def digits_matrix(size: int) -> np.ndarray:
    from sklearn.datasets import load_digits

    pixels = load_digits().data[:size]
    return cdist(pixels, pixels, "cityblock")


def warm_up(planted_size: int, digits_size: int) -> None:
    """Compile every kernel, so that no measurement includes that."""
    planted(planted_size, 0)
    digits(digits_size, 0)


def digits(size: int, seed: int) -> dict:
    return timed_fit(digits_matrix(size), seed)[1]


def digits_by_sklearn(size: int) -> dict:
    from sklearn.manifold import MDS

    from benchmarks.rivals import error_at_best_scale  # here, to stay out of the others' peak memory

    matrix = digits_matrix(size)
    began = time.perf_counter()
    layout = MDS(2, metric="precomputed", init="classical_mds", random_state=0).fit_transform(matrix)
    seconds = time.perf_counter() - began
    euclidean = error_at_best_scale(matrix, layout, "euclidean")
    return {"error": error_at_best_scale(matrix, layout), "euclidean": euclidean, "seconds": seconds}


def cities(data: Path, seed: int) -> dict:
    return timed_fit(load("usca312", data), seed)[1]


def planted_points(size: int, seed: int) -> np.ndarray:
    """A square for even seeds; for odd ones a round cloud, whose outline gives no hint of the axes."""
    rng = np.random.default_rng(seed)
    return rng.standard_normal((size, 2)) if seed % 2 else rng.random((size, 2))


def planted(size: int, seed: int) -> dict:
    points = planted_points(size, seed)
    return timed_fit(cdist(points, points, "cityblock"), seed)[1]


def features(rows: int, kind: str) -> dict:
    rng = np.random.default_rng(1)
    if kind == "planted":  # each variable is a multiple of one axis, so the distances are exactly planar
        values = planted_points(rows, 1)[:, np.arange(VARIABLES) % 2] * rng.uniform(-1, 1, VARIABLES)
    else:
        centres = 2 * rng.standard_normal((8, VARIABLES))
        values = centres[rng.integers(8, size=rows)] + rng.standard_normal((rows, VARIABLES))
    result, figures = timed_fit(citymds.Features(values), 0)
    first, second = rng.integers(rows, size=(2, 500_000))
    delta = np.abs(values[first] - values[second]).sum(axis=1)
    distance = np.abs(result.coordinates[first] - result.coordinates[second]).sum(axis=1)
    check = float(np.linalg.norm(distance - delta) / np.linalg.norm(delta))
    return {**figures, "standard_error": result.standard_error, "check": check}


def summary(runs: list[dict], form: str) -> list:
    seconds = [run["seconds"] for run in runs]
    errors = (format(pick(run["error"] for run in runs), form) for pick in (min, max))
    return [len(runs), *errors, f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}"]


def real_data(benchmark: Benchmark) -> str:
    measure = benchmark.journal.get_in_fresh_process
    size, seeds = (300, range(1)) if benchmark.quick else (1797, range(5))
    rival, name = measure(digits_by_sklearn, size), f"digits, n = {size:,}"
    rows = [
        [name, "citymds", *summary([measure(digits, size, seed) for seed in seeds], ".5f")],
        [name, "scikit-learn's MDS", *summary([rival], ".5f")],
    ]
    if benchmark.data:
        runs = [measure(cities, benchmark.data, seed) for seed in seeds]
        rows.append(["usca312", "citymds", *summary(runs, ".6f")])
    header = ["data", "method", "runs", "best error", "worst error", "median s", "longest s"]
    return f"""## Real data

The digits are scikit-learn's, with city-block distances between their 64 pixels. Its MDS starts from the
classical solution and fits Euclidean distances. The table scores its layout by city-block distances, at
the best scale; by Euclidean distances its error is {rival["euclidean"]:.5f}.

{table(header, rows)}"""


def planted_layouts(benchmark: Benchmark) -> str:
    rows = []
    for size, seeds in [(300, 1), (2500, 1)] if benchmark.quick else [(1000, 10), (10_000, 4), (20_000, 1)]:
        runs = [benchmark.journal.get_in_fresh_process(planted, size, seed) for seed in range(seeds)]
        peak = max(run["peak"] for run in runs)
        rows.append([f"{size:,}", *summary(runs, ".1e"), f"{peak / 1e9:.2f}", f"{peak / (8 * size**2):.2f}"])
    header = ["n", "runs", "best error", "worst error", "median s", "longest s", "peak GB", "peak / matrix"]
    return f"""## Planted layouts

Exact city-block distances between random points in the plane: uniform in a square and normal, in turn.
Each run has its own points and seed.

{table(header, rows)}"""


def feature_tables(benchmark: Benchmark) -> str:
    cases = [(10_000, "planted"), (100_000, "planted"), (1_000_000, "planted")]
    cases += [(10_000, "clusters"), (100_000, "clusters")]
    rows, seconds = [], {}
    for count, kind in [(5000, "planted")] if benchmark.quick else cases:
        run = benchmark.journal.get_in_fresh_process(features, count, kind)
        seconds[count, kind] = run["seconds"]
        tenth = seconds.get((count // 10, kind))
        errors = [f"{run['error']:.5f}", f"{run['standard_error']:.5f}", f"{run['check']:.5f}"]
        growth = "" if tenth is None else f"{run['seconds'] / tenth:.1f}"
        rows.append(
            [kind, f"{count:,}", *errors, f"{run['seconds']:.1f}", growth, f"{run['peak'] / 1e9:.2f}"]
        )
    header = ["data", "rows", "error", "standard error", "check", "s", "times a tenth's", "peak GB"]
    return f"""## Features

Tables of {VARIABLES} variables. In the planted ones each variable is a multiple of one axis of a normal cloud
in the plane; the others are eight normal clusters. The check is the error on 500,000 further random pairs.

{table(header, rows)}"""


def lead(benchmark: Benchmark) -> None:
    measure = benchmark.journal.get_in_fresh_process
    sizes, rows = (
        ((300, 2500), (5000,)) if benchmark.quick else ((1000, 10_000, 20_000), (10_000, 100_000, 1_000_000))
    )
    seconds = {f"a matrix of {size:,}": measure(planted, size, 0)["seconds"] for size in sizes}
    seconds |= {
        f"{count:,} rows of features": measure(features, count, "planted")["seconds"] for count in rows
    }
    matrix, features_table = f"a matrix of {sizes[-1]:,}", f"{rows[-1]:,} rows of features"
    benchmark.lead(
        f"On planted data, {matrix} objects is mapped in {seconds[matrix]:.0f} s, and "
        f"{features_table} in {seconds[features_table]:.0f} s.",
        "Seconds for a fit, by the size of the input",
        dots(list(seconds), {"citymds": list(seconds.values())}, "Seconds", log=True),
    )


def kernel_speeds(benchmark: Benchmark) -> str:
    rows = []
    for size, streamed in [(400, False), (1797, False), (4000 if benchmark.quick else 10_000, True)]:
        run = benchmark.journal.get_in_fresh_process(throughput.measure, size, streamed)
        share = run["reached"] / min(run["memory"], run["arithmetic"])
        speeds = (f"{run[name] / 1e9:.2f}" for name in ("reached", "memory", "arithmetic"))
        rows.append(
            [f"{size:,}", "the matrix itself" if streamed else "float32 core", *speeds, f"{share:.0%}"]
        )
    header = ["n", "read from", "reached", "memory limit", "arithmetic limit", "share of the lower limit"]
    return f"""## The pair kernel

One pass gives the stress and its slope. Speeds are in 10⁹ pairs a second on one core, the best of many
passes. The memory limit is the speed of a loop that only reads as many bytes, in one piece. The arithmetic
limit is the measured rate of vector multiply-adds, at {throughput.OPERATIONS} operations for 16 pairs.

{table(header, rows)}"""


def main() -> None:
    benchmark = Benchmark("large", __doc__, data="optional")
    Journal(None).get_in_fresh_process(warm_up, 2100, 200)  # never resumed: the kernels' cache may be gone
    opening = """All fits are in two dimensions, with default settings. Errors are relative errors. A time is that of
the whole `fit` call in a fresh process, with the kernels already compiled. Peak memory is that of the whole
process, with Python and the input. [Many objects](../large.md) describes the method."""
    lead(benchmark)
    sections = (real_data, planted_layouts, feature_tables, kernel_speeds)
    benchmark.publish("Many objects", opening, *(section(benchmark) for section in sections))


if __name__ == "__main__":
    main()
