"""MEAL against the paper's tables, the speed of Algorithm 1, and what a run costs besides."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import citymds
from benchmarks import plain_local_search, race
from benchmarks.cases import Case, known_cases, load, published
from benchmarks.charts import dots
from benchmarks.conditions import CORES
from benchmarks.harness import Benchmark
from benchmarks.tables import figure, table
from citymds.arrays import new_stop_flag
from citymds.fitting import build_problem
from citymds.kernels.qp import local_search
from citymds.search import local, meal

TIMED = [("cola", 2), ("ru2", 2), ("u20", 2), ("ru2", 3)]
SETTINGS = {"MEAL 5": "short_meal_hit", "MEAL 50": "reliable_meal_hit"}
COMPARED = [("u16", 2), ("u20", 2), ("r16", 2), ("cola", 2), ("ru2", 2), ("ru1", 3), ("hw21", 3), ("cola", 3)]


def uniform_in_ball(rng: np.random.Generator, population: meal.Population, budget: int) -> np.ndarray:
    centres = np.repeat(population.centres, budget, axis=0)
    steps = rng.standard_normal(centres.shape)
    lengths = rng.random(len(centres)) ** (1 / centres[0].size) * np.repeat(population.radii, budget)
    return centres + steps * (lengths / np.linalg.norm(steps, axis=(1, 2)))[:, None, None]


def heavy_tailed(share: float) -> Callable:
    """Directions of which this share move a few coordinates far, not all a little."""

    def directions(rng: np.random.Generator, shape: tuple) -> np.ndarray:
        chosen = rng.random((shape[0], 1, 1)) < share
        return np.where(chosen, rng.standard_cauchy(shape), rng.standard_normal(shape))

    return directions


READINGS = {
    "ours": {"TRIALS_PER_PLACE": meal.TRIALS_PER_PLACE},
    "uniform in the ball": {"_trial_points": uniform_in_ball},
    "length uniform up to the radius": {"_step_shares": lambda rng, count: rng.random(count)},
    "half the directions heavy-tailed": {"_directions": heavy_tailed(0.5)},
    "all directions heavy-tailed": {"_directions": heavy_tailed(1.0)},
}


def success(benchmark: Benchmark, cases: list[Case]) -> str:
    results = race.race(benchmark, cases, list(SETTINGS))
    paper = published(benchmark.data)
    shares = {case: [] for case in cases}
    for (case, name), runs in results.items():
        theirs = float(paper[case.name, case.dims][SETTINGS[name]])
        shares[case] += [100 * race.successes(runs) / len(runs), theirs]
    by_case, mean = np.transpose(list(shares.values())), np.mean(list(shares.values()), axis=0)
    benchmark.lead(
        f"Our reimplementation of MEAL finds the best known map in {mean[0]:.0f}% of its short runs, where the paper "
        f"reports {mean[1]:.0f}%, and in {mean[2]:.0f}% of its long runs, where the paper reports {mean[3]:.0f}%.",
        "Success of the short runs on each case, ours and the paper's",
        dots(
            cases, {"ours": by_case[0], "the paper's": by_case[1]}, "Short runs (max_pop=5) that succeed (%)"
        ),
    )
    rows = [[name, *(f"{share:.1f}" for share in row)] for name, row in shares.items()]
    return (
        "## Success\n\nThe percentage of runs that come within 0.000001 of the best known value: 40 runs a case with "
        "`max_pop=5` and 10 with `max_pop=50`, the objects shuffled for each. A run ends once it succeeds. The paper's "
        "figures are those of its Tables 2 and 3, where success is measured against the method's own best.\n\n"
        + table(["case", "max_pop=5", "paper", "max_pop=50", "paper"], rows)
    )


def try_reading(data: Path, case: Case, reading: str, runs: int) -> int:
    with patch.multiple(meal, **READINGS[reading]):  # fails, as it should, once a name is gone
        return race.successes(race.measure(data, case, race.Entrant(citymds.Meal(max_pop=5), runs)))


def readings(benchmark: Benchmark, cases: list[Case]) -> str:
    cases, runs = [case for case in cases if (case.name, case.dims) in COMPARED], 2 if benchmark.quick else 20
    jobs = {(name, case): (benchmark.data, case, name, runs) for name in READINGS for case in cases}
    found = benchmark.journal.get_in_processes(try_reading, jobs, CORES)
    counts = {name: [found[name, case] for case in cases] for name in READINGS}
    rows = [[name, *row, sum(row)] for name, row in counts.items()]
    return (
        f"## Other readings\n\nSuccesses in {runs} runs with `max_pop=5`, when the trial points are drawn "
        "in another way than [ours](../meal.md).\n\n" + table(["trial points", *map(str, cases), "all"], rows)
    )


def time_local_search(data: Path, name: str, dims: int, count: int) -> list[float]:
    problem = build_problem(load(name, data), dims)
    starts = local.random_layouts(np.random.default_rng(0), count, problem)
    with threadpool_limits(1):
        began = time.perf_counter()
        plain = [plain_local_search.local_search(problem.dense.delta, start) for start in starts]
        middle = time.perf_counter()
        _, errors = local.minimise(problem, (starts, -1.0), new_stop_flag())
        ended = time.perf_counter()
    plain_error = np.sqrt(np.array(plain) / problem.dense.total).mean()
    return [1000 * (middle - began) / count, 1000 * (ended - middle) / count, plain_error, errors.mean()]


def local_search_speed(benchmark: Benchmark) -> str:
    count = 10 if benchmark.quick else 500
    rows, ratios = [], []
    for name, dims in TIMED:
        plain, ours, *errors = benchmark.journal.get(time_local_search, benchmark.data, name, dims, count)
        ratios.append(plain / ours)
        times = map(figure, (plain, ours, plain / ours))
        rows.append([f"{name}, m={dims}", *times, *(f"{error:.4f}" for error in errors)])
    return (
        f"## Algorithm 1\n\nFrom the same {count} random starts, our kernel is "
        f"{geometric_mean(ratios):.1f} times as fast as a plain version in "
        "NumPy and DAQP (geometric mean). Where a QP has many optima the two may go different ways, so the mean errors "
        "reached are given too.\n\n"
        + table(["case", "plain, ms", "ours, ms", "ratio", "plain, mean error", "ours, mean error"], rows)
    )


def time_meal(data: Path, name: str, dims: int, max_pop: int) -> list[float]:
    """Seconds on one thread, seconds of those inside the local search kernel, and seconds on two."""
    inside, kernel = [], local_search.local_searches

    def timed(*arguments: object) -> int:
        began = time.perf_counter()
        done = kernel(*arguments)
        inside.append(time.perf_counter() - began)
        return done

    def run(jobs: int) -> float:
        return citymds.fit(load(name, data), dims, method=citymds.Meal(max_pop), seed=0, jobs=jobs).seconds

    with patch.object(local_search, "local_searches", timed):
        alone = run(1)
    return [alone, sum(inside), run(2)]


def threads(benchmark: Benchmark) -> str:
    rows, max_pop = [], 4 if benchmark.quick else 50
    for name, dims in [("cola", 2), ("cola", 3), ("u16", 2)]:
        alone, inside, paired = benchmark.journal.get(time_meal, benchmark.data, name, dims, max_pop)
        cells = [figure(alone), f"{inside / alone:.0%}", figure(paired), f"{alone / paired:.2f}"]
        rows.append([f"{name}, m={dims}", *cells])
    header = ["case", "one thread, s", "in local searches", "two threads, s", "speed-up"]
    return f"## Where a run's time goes\n\nOne whole run with `max_pop={max_pop}`.\n\n" + table(header, rows)


def time_commands(repeats: int) -> list[list]:
    def seconds(*arguments: str) -> float:
        began, command = time.perf_counter(), [sys.executable, "-m", "citymds", *arguments]
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            process.stdout.readline()
            answered = time.perf_counter()
            process.communicate()
        if process.returncode:
            raise SystemExit(f"{command} failed")
        return answered - began

    rows = []
    for method in ("auto", "meal"):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
            # The run is over as soon as every kernel has been used.
            fit = ("fit", "examples/digits.csv", "--method", method, "--seed", "0")
            fit += ("--target", "1") if method == "auto" else ("--max-pop", "1", "--max-iter", "2")
            rows.append([f"`fit --method {method}`, the first run ever", seconds(*fit)])
            rows.append(
                [f"`fit --method {method}`, later", np.median([seconds(*fit) for _ in range(repeats)])]
            )
    return [*rows, ["`--help`", np.median([seconds("--help") for _ in range(repeats)])]]


def start_up(benchmark: Benchmark) -> str:
    rows = benchmark.journal.get(time_commands, 1 if benchmark.quick else 7)
    return (
        "## Starting\n\nWall seconds until the output appears, on `examples/digits.csv`, with a search cut to a few "
        "milliseconds. The first run compiles the kernels; the others are medians.\n\n"
        + table(["command", "seconds"], ([name, f"{seconds:.2f}"] for name, seconds in rows))
    )


def main() -> None:
    benchmark = Benchmark("meal", __doc__, data="required")
    cases = known_cases(benchmark.data, in_paper=True)
    if benchmark.quick:
        cases = [case for case in cases if case.name in ("cola", "c8") and case.dims == 2]
    citymds.fit(1 - np.eye(4), method=citymds.Meal(2))
    sections = [success(benchmark, cases), readings(benchmark, cases)]
    sections += [section(benchmark) for section in (local_search_speed, threads, start_up)]
    benchmark.publish("MEAL and Algorithm 1", *sections)


if __name__ == "__main__":
    main()
