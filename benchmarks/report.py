"""`citymds report DATA`: how long it takes, and how often its choices are the planted ones."""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import citymds
from benchmarks.charts import dots
from benchmarks.conditions import CORES
from benchmarks.harness import Benchmark
from benchmarks.planted import Planting, plant, prototype_kind
from benchmarks.problems import UNSEEN
from benchmarks.tables import figure, table
from citymds.analysis.automatic import analyse

FILES = (
    "paper/cola",
    "paper/ru2",
    "classic/ekman",
    "subjects/helm",
    "ecology/dune",
    "classic/morse",
    "ecology/mite",
)
WEIGHTED = ("helm", "rocks30")
SIZES = (100, 300, 1000, 3000)
SETS, SEEDS = 15, 5
TRUTHS = ("cityblock", "euclidean")
DISTORTIONS = {"none": lambda delta: delta, "1 + √δ": lambda delta: 1 + np.sqrt(delta)}


def command(data: Path, name: str | int, seed: int, *flags: str) -> list:
    """The wall seconds of the whole command on a file, or on so many planted objects, and what it chose."""
    with tempfile.TemporaryDirectory() as folder:
        path = data.resolve() / f"{name}.csv"
        if isinstance(name, int):
            path = Path(folder) / "planted.npy"
            np.save(path, plant(Planting("cityblock", name, 2, "additive", 0.1, UNSEEN))[0])
        words = [
            "report",
            str(path),
            "-o",
            "report.html",
            "--save",
            "result.json",
            "--seed",
            str(seed),
            *flags,
        ]
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "citymds", *words], cwd=folder, check=True, capture_output=True)
        seconds, result = time.perf_counter() - began, citymds.Result.load(Path(folder) / "result.json")
    verdict = "not tested" if result.comparison is None else result.comparison.verdict
    return [seconds, len(result.labels), result.dims, result.level, verdict, len(result.omitted)]


def times(benchmark: Benchmark) -> str:
    measure, seeds = benchmark.journal.get, range(1 if benchmark.quick else SEEDS)
    rectangles = [measure(command, benchmark.data, "classic/rectangles", seed) for seed in seeds]
    runs = {"rectangles": sorted(rectangles)[len(rectangles) // 2]}
    for name in () if benchmark.quick else (*FILES, *SIZES):
        shown = f"planted {name:,}" if isinstance(name, int) else Path(name).name
        runs[shown] = measure(command, benchmark.data, name, 0)
    for name in () if benchmark.quick else WEIGHTED:
        runs[f"{name}, weighted"] = measure(
            command, benchmark.data, f"subjects/{name}", 0, "--model=weighted"
        )
    choices = sorted({f"{dims}-D, {level}, {verdict}" for _, _, dims, level, verdict, _ in rectangles})
    benchmark.lead(
        f"From the data file to the finished report takes {figure(runs['rectangles'][0])} s for the 16 "
        f"rectangles, and at "
        f"most {figure(max(run[0] for run in runs.values()))} s for any of the inputs below.",
        "Seconds for the whole command on each input",
        dots(list(runs), {"seconds": [run[0] for run in runs.values()]}, "Seconds"),
    )
    return (
        "## Time\n\nWall seconds of the whole command with no flag but the seed and any model, once the kernels "
        "are compiled. The "
        f"rectangles have the median of {len(seeds)} seeds, which chose: {'; '.join(choices)}. The planted "
        f"matrices are "
        "city-block in 2-D, with 10% noise.\n\n"
        + table(
            ["data", "s", "objects", "dimensions", "level", "verdict", "notes of what was left out"],
            ([name, figure(seconds), *rest] for name, (seconds, *rest) in runs.items()),
        )
    )


def choices_on(truth: str, distortion: str, seed: int) -> list:
    warnings.simplefilter("ignore", citymds.FitWarning)
    spec = prototype_kind(truth, seed)._replace(extra="")
    matrix = DISTORTIONS[distortion](plant(spec)[0]) * (1 - np.eye(spec.size))
    result = analyse(matrix, simulations=19, jackknife=0, permutations=0, seed=seed, jobs=1)
    return [
        result.dims - spec.dims,
        result.level,
        "undecided" if result.comparison is None else result.comparison.verdict,
    ]


def on_planted(benchmark: Benchmark) -> str:
    rows, count = [], 1 if benchmark.quick else SETS
    for at, distortion in enumerate(DISTORTIONS):
        for truth in TRUTHS:
            jobs = {seed: (truth, distortion, UNSEEN + 5000 + 100 * at + seed) for seed in range(count)}
            excess, level, verdict = map(
                np.array, zip(*benchmark.journal.get_in_processes(choices_on, jobs, CORES).values())
            )
            flags = (
                excess == 0,
                excess < 0,
                excess > 0,
                level == "spline",
                verdict == truth,
                ~np.isin(verdict, [truth, "undecided"]),
            )
            rows.append([truth, distortion, *(int(each.sum()) for each in flags)])
    header = [
        "truth",
        "distortion",
        "dimensions right",
        "too few",
        "too many",
        "spline chosen",
        "verdict right",
        "verdict wrong",
    ]
    return (
        f"## Planted data\n\n{count} data sets for each row: 12 to 25 uniform points in 2 or 3 axes, with 5 to 20% "
        "noise. The distorted ones have no true zero, as ratings have none. The comparison has 19 simulations. "
        "A verdict "
        "that is neither right nor wrong is undecided.\n\n" + table(header, rows)
    )


def main() -> None:
    benchmark = Benchmark("report", __doc__, data="required")
    command(benchmark.data, 8, 0)  # to compile the kernels
    benchmark.publish("The one-command report", on_planted(benchmark), times(benchmark))


if __name__ == "__main__":
    main()
