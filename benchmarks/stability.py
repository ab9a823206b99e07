"""Does the permutation test reject noise at its nominal rate, and cross-validation find the dimension?"""

import argparse
import math
import time
import warnings
from collections import Counter
from itertools import count, islice
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist, squareform

import citymds
from benchmarks.cases import hardware

NOISE = 0.05
SHUFFLES = 19
NOISE_OBJECTS, PLANTED_OBJECTS = 10, 20
NOISE_SETS = {"ratio": 600, "interval": 100, "ordinal": 100}
PLANTED_SETS = {"ratio": 6, "interval": 3, "ordinal": 3}
DISTORTIONS = {"ratio": lambda delta: delta, "interval": lambda delta: 1 + delta, "ordinal": np.exp}


def noise(size, seed):
    """Independent uniform dissimilarities."""
    return squareform(np.random.default_rng(seed).random(size * (size - 1) // 2))


def planted(size, dims, seed, noise=NOISE, level="ratio"):
    """City-block distances of uniform points, with relative noise, distorted as far as the level allows."""
    rng = np.random.default_rng(seed)
    distances = pdist(rng.random((size, dims)), "cityblock")
    return squareform(DISTORTIONS[level](distances * np.exp(noise * rng.standard_normal(len(distances)))))


def rejection_rows(share, jobs):
    unused = count()  # levels that shared their data sets would share their luck
    for level, sets in NOISE_SETS.items():
        settings = {"jackknife": False, "permutations": SHUFFLES, "folds": 0, "level": level, "jobs": jobs}
        seeds = list(islice(unused, math.ceil(sets * share)))
        results = [citymds.stability(noise(NOISE_OBJECTS, seed), seed=seed, **settings) for seed in seeds]
        p_values = np.array([result.permutation_test.p_value for result in results])
        rates = [
            f"{np.mean(p_values <= rate):.3f} ± {math.sqrt(rate * (1 - rate) / len(seeds)):.3f}"
            for rate in (0.05, 0.1, 0.5)
        ]
        yield [level, len(seeds), *rates]


def dimension_rows(share, jobs):
    for level, sets in PLANTED_SETS.items():
        settings = {"jackknife": False, "permutations": 0, "max_dims": 4, "level": level, "jobs": jobs}
        for dims in (1, 2, 3):
            chosen = Counter()
            for seed in range(math.ceil(sets * share)):
                data = planted(PLANTED_OBJECTS, dims, seed, level=level)
                chosen[citymds.stability(data, dims, seed=seed, **settings).cross_validation.best_dims] += 1
            yield [level, dims, *(chosen[choice] for choice in range(1, 5))]


def time_rows(sizes, jobs):
    for size in sizes:
        data, seconds = planted(size, 2, seed=0), []
        for call in (citymds.fit, citymds.stability):
            began = time.perf_counter()
            call(data, seed=0, jobs=jobs)
            seconds.append(time.perf_counter() - began)
        yield [size, f"{seconds[0]:.3f}", f"{seconds[1]:.2f}"]


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def page(quick, jobs):
    share, sizes = (0.02, [10]) if quick else (1.0, [10, 20, 50, 100, 300])
    return f"""# Stability analyses

Written by `python -m benchmarks.stability` on {hardware()}.

## The permutation test on pure noise

Each data set holds independent uniform dissimilarities between {NOISE_OBJECTS} objects, and is tested in
2-D against {SHUFFLES} shuffles. The cells are the share of data sets rejected, ± the standard error
of an exact test.

{table(["level", "data sets", "at 0.05", "at 0.10", "at 0.50"], rejection_rows(share, jobs))}

## The dimension that cross-validation chooses

Each data set holds the city-block distances δ of {PLANTED_OBJECTS} uniform points, with {NOISE:.0%}
log-normal noise. The interval level gets 1 + δ and the ordinal level exp δ. The cells count the data sets,
at the default 10 folds.

{table(["level", "planted", "chose 1", "chose 2", "chose 3", "chose 4"], dimension_rows(share, jobs))}

## Time with the default settings

Seconds for one such data set, in 2-D at the ratio level.

{table(["objects", "`fit`", "`stability`"], time_rows(sizes, jobs))}
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few data sets; print, and write nothing")
    parser.add_argument("--jobs", type=int)
    parser.add_argument(
        "--out", type=Path, default=Path(__file__).parents[1] / "docs/benchmarks/stability.md"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore", citymds.FitWarning)  # ordinal fits of noise are often degenerate
    text = page(options.quick, options.jobs)
    print(text)
    if not options.quick:
        options.out.parent.mkdir(parents=True, exist_ok=True)
        options.out.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
