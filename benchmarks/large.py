"""Hundreds to a million objects: `python -m benchmarks.large --data DIR`.

Each measurement runs in a process of its own, so that the peak memory is its own. Results are kept in
--results, and a second call does only what is missing.
"""

import argparse
import json
import multiprocessing
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist, pdist

import citymds
from benchmarks import throughput
from benchmarks.cases import hardware, load

VARIABLES = 20


def timed_fit(data, seed):
    began = time.perf_counter()
    result = citymds.fit(data, 2, seed=seed)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return result, {"error": result.relative_error, "seconds": seconds, "peak": peak}


def error_at_best_scale(delta, layout, metric="cityblock"):
    distance = pdist(layout, metric)
    return float(np.sqrt(max(0.0, 1 - (distance @ delta) ** 2 / ((distance @ distance) * (delta @ delta)))))


def digits_matrix(size):
    from sklearn.datasets import load_digits

    table = load_digits().data[:size]
    return cdist(table, table, "cityblock")


def warm_up():
    """Compile every kernel, so that no measurement includes that."""
    planted(2100, 0)
    timed_fit(digits_matrix(200), 0)
    return {}


def digits(size, seed):
    return timed_fit(digits_matrix(size), seed)[1]


def digits_by_sklearn(size):
    from sklearn.manifold import MDS

    matrix = digits_matrix(size)
    began = time.perf_counter()
    layout = MDS(2, metric="precomputed", init="classical_mds", random_state=0).fit_transform(matrix)
    seconds = time.perf_counter() - began
    delta = matrix[np.triu_indices(size, 1)]
    euclidean = error_at_best_scale(delta, layout, "euclidean")
    return {"error": error_at_best_scale(delta, layout), "euclidean": euclidean, "seconds": seconds}


def cities(data, seed):
    return timed_fit(load("usca312", Path(data)), seed)[1]


def planted_points(size, seed):
    """A square for even seeds; for odd ones a round cloud, whose outline gives no hint of the axes."""
    rng = np.random.default_rng(seed)
    return rng.standard_normal((size, 2)) if seed % 2 else rng.random((size, 2))


def planted(size, seed):
    points = planted_points(size, seed)
    return timed_fit(cdist(points, points, "cityblock"), seed)[1]


def features(rows, kind):
    rng = np.random.default_rng(1)
    if kind == "planted":  # each variable is a multiple of one axis, so the distances are exactly planar
        table = planted_points(rows, 1)[:, np.arange(VARIABLES) % 2] * rng.uniform(-1, 1, VARIABLES)
    else:
        centres = 2 * rng.standard_normal((8, VARIABLES))
        table = centres[rng.integers(8, size=rows)] + rng.standard_normal((rows, VARIABLES))
    result, figures = timed_fit(citymds.Features(table), 0)
    first, second = rng.integers(rows, size=(2, 500_000))
    delta = np.abs(table[first] - table[second]).sum(axis=1)
    distance = np.abs(result.coordinates[first] - result.coordinates[second]).sum(axis=1)
    check = float(np.linalg.norm(distance - delta) / np.linalg.norm(delta))
    return {**figures, "standard_error": result.standard_error, "check": check}


def kernel_speed(size, streamed):
    return throughput.measure(size, streamed=streamed)


class Measurements:
    def __init__(self, path: Path | None):
        self._path = path
        self._done = json.loads(path.read_text()) if path and path.exists() else {}

    def __call__(self, function, *arguments, again=False):
        key = " ".join(map(str, [function.__name__, *arguments]))
        if again or key not in self._done:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                self._done[key] = pool.submit(function, *arguments).result()
            print(key, self._done[key], file=sys.stderr)
            if self._path:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.write_text(json.dumps(self._done, indent=1))
        return self._done[key]


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def summary(runs, form):
    seconds = [run["seconds"] for run in runs]
    errors = (format(pick(run["error"] for run in runs), form) for pick in (min, max))
    return [len(runs), *errors, f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}"]


def real_data(measure, data, quick):
    size, seeds = (300, range(1)) if quick else (1797, range(5))
    rival = measure(digits_by_sklearn, size)
    rows = [
        [
            f"digits, n = {size:,}",
            "citymds",
            *summary([measure(digits, size, seed) for seed in seeds], ".5f"),
        ],
        [f"digits, n = {size:,}", "scikit-learn's MDS", *summary([rival], ".5f")],
    ]
    if data is not None:
        runs = [measure(cities, str(data), seed) for seed in seeds]
        rows.append(["usca312", "citymds", *summary(runs, ".6f")])
    header = ["data", "method", "runs", "best error", "worst error", "median s", "longest s"]
    return f"""## Real data

The digits are scikit-learn's, with city-block distances between their 64 pixels. Its MDS starts from the
classical solution and fits Euclidean distances. The table scores its layout by city-block distances, at
the best scale; by Euclidean distances its error is {rival["euclidean"]:.5f}.

{table(header, rows)}"""


def planted_layouts(measure, quick):
    rows = []
    for size, seeds in [(300, 1), (2500, 1)] if quick else [(1000, 10), (10_000, 4), (20_000, 1)]:
        runs = [measure(planted, size, seed) for seed in range(seeds)]
        peak = max(run["peak"] for run in runs)
        rows.append([f"{size:,}", *summary(runs, ".1e"), f"{peak / 1e9:.2f}", f"{peak / (8 * size**2):.2f}"])
    header = ["n", "runs", "best error", "worst error", "median s", "longest s", "peak GB", "peak / matrix"]
    return f"""## Planted layouts

Exact city-block distances between random points in the plane: uniform in a square and normal, in turn.
Each run has its own points and seed.

{table(header, rows)}"""


def feature_tables(measure, quick):
    cases = [(10_000, "planted"), (100_000, "planted"), (1_000_000, "planted")]
    cases += [(10_000, "clusters"), (100_000, "clusters")]
    rows, seconds = [], {}
    for count, kind in [(5000, "planted")] if quick else cases:
        run = measure(features, count, kind)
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


def kernel_speeds(measure, quick):
    rows = []
    for size, streamed in [(400, False), (1797, False), (4000 if quick else 10_000, True)]:
        run = measure(kernel_speed, size, streamed)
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the outside data folder; without it usca312 is left out")
    parser.add_argument("--out", type=Path, default=Path("docs/benchmarks/large.md"))
    parser.add_argument("--results", type=Path, default=Path("benchmarks/runs/large.json"))
    parser.add_argument("--quick", action="store_true", help="small sizes; prints, and writes nothing")
    options = parser.parse_args()
    measure = Measurements(None if options.quick else options.results)
    measure(warm_up, again=True)
    page = "\n\n".join(
        [
            f"""# Benchmark: many objects

`python -m benchmarks.large --data DIR`, on {hardware()}.

All fits are in two dimensions, with default settings. Errors are relative errors. A time is that of the
whole `fit` call in a fresh process, with the kernels already compiled. Peak memory is that of the whole
process, with Python and the input. [Many objects](../large.md) describes the method.""",
            real_data(measure, options.data, options.quick),
            planted_layouts(measure, options.quick),
            feature_tables(measure, options.quick),
            kernel_speeds(measure, options.quick),
        ]
    )
    print(page)
    if not options.quick:
        options.out.parent.mkdir(parents=True, exist_ok=True)
        options.out.write_text(page + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
