"""Does the permutation test reject noise at its nominal rate, and cross-validation find the dimension?"""

import math
import time
from collections.abc import Iterator
from itertools import count, islice

import numpy as np
from scipy.spatial.distance import pdist, squareform

import citymds
from benchmarks.charts import dots
from benchmarks.harness import Benchmark
from benchmarks.journal import Journal
from benchmarks.tables import table

NOISE = 0.05
SHUFFLES = 19
NOISE_OBJECTS, PLANTED_OBJECTS = 10, 20
CORRELATION_SETS = 2000
NOISE_SETS = {"ratio": 600, "interval": 100, "ordinal": 100}
PLANTED_SETS = {"ratio": 6, "interval": 3, "ordinal": 3}
DISTORTIONS = {"ratio": lambda delta: delta, "interval": lambda delta: 1 + delta, "ordinal": np.exp}


def noise(size: int, seed: int) -> np.ndarray:
    """Independent uniform dissimilarities."""
    return squareform(np.random.default_rng(seed).random(size * (size - 1) // 2))


def planted(size: int, dims: int, seed: int, noise: float = NOISE, level: str = "ratio") -> np.ndarray:
    """City-block distances of uniform points, with relative noise, distorted as far as the level allows."""
    rng = np.random.default_rng(seed)
    distances = pdist(rng.random((size, dims)), "cityblock")
    return squareform(DISTORTIONS[level](distances * np.exp(noise * rng.standard_normal(len(distances)))))


def p_value(level: str, seed: int) -> float:
    data = noise(NOISE_OBJECTS, seed)
    result = citymds.stability(data, seed=seed, level=level, jackknife=False, permutations=SHUFFLES, folds=0)
    return result.permutation_test.p_value


def rejection_rows(journal: Journal, share: float) -> Iterator[list]:
    unused = count()  # levels that shared their data sets would share their luck
    for level, sets in NOISE_SETS.items():
        seeds = list(islice(unused, math.ceil(sets * share)))
        p_values = np.array([journal.get(p_value, level, seed) for seed in seeds])
        rates = [
            f"{np.mean(p_values <= rate):.3f} ± {math.sqrt(rate * (1 - rate) / len(seeds)):.3f}"
            for rate in (0.05, 0.1, 0.5)
        ]
        yield [level, len(seeds), *rates]


def correlation_rejections(sets: int) -> dict[str, float]:
    rng, result = np.random.default_rng(0), citymds.fit(planted(PLANTED_OBJECTS, 2, 0), seed=0)
    numbers = {f"x{at}": rng.lognormal(size=PLANTED_OBJECTS) for at in range(sets)}
    groups = {f"g{at}": list(rng.choice(list("abc"), PLANTED_OBJECTS)) for at in range(sets)}
    found = citymds.correlate_axes(result, numbers | groups).p_values
    tests = {
        f"{name.title()} with axis 1": [p[0] for p in found[name].values()]
        for name in ("pearson", "spearman", "eta")
    }
    tests |= {
        f"R² of {kind}": [found["r_squared"][name] for name in own]
        for kind, own in (("numbers", numbers), ("groups", groups))
    }
    return {name: float(np.mean(np.array(p_values) <= 0.05)) for name, p_values in tests.items()}


def chosen_dims(level: str, dims: int, seed: int) -> int:
    data = planted(PLANTED_OBJECTS, dims, seed, level=level)
    result = citymds.stability(
        data, dims, seed=seed, level=level, jackknife=False, permutations=0, max_dims=4
    )
    return result.cross_validation.best_dims


def dimension_rows(journal: Journal, share: float) -> Iterator[list]:
    for level, sets in PLANTED_SETS.items():
        for dims in (1, 2, 3):
            chosen = [journal.get(chosen_dims, level, dims, seed) for seed in range(math.ceil(sets * share))]
            yield [level, dims, *(chosen.count(choice) for choice in range(1, 5))]


def time_row(size: int) -> list:
    data, seconds = planted(size, 2, seed=0), []
    for call in (citymds.fit, citymds.stability):
        began = time.perf_counter()
        call(data, seed=0)
        seconds.append(time.perf_counter() - began)
    return [size, f"{seconds[0]:.3f}", f"{seconds[1]:.2f}"]


def main() -> None:
    benchmark = Benchmark("stability", __doc__, data=None)
    journal = benchmark.journal
    share, sizes = (0.02, [10]) if benchmark.quick else (1.0, [10, 20, 50, 100, 300])
    p_value("ratio", 0)  # a resumed run would otherwise time the loading of the kernels
    rejections, choices = list(rejection_rows(journal, share)), list(dimension_rows(journal, share))
    rates = [100 * float(row[2].split()[0]) for row in rejections]
    sets = math.ceil(CORRELATION_SETS * share)
    chance = journal.get(correlation_rejections, sets)
    benchmark.lead(
        f"On pure noise, the permutation test at the 5% level rejects {min(rates):.1f} to {max(rates):.1f}% of "
        f"the data "
        f"sets. Cross-validation found the planted number of dimensions in "
        f"{sum(row[1 + row[1]] for row in choices)} of "
        f"{sum(sum(row[2:]) for row in choices)} data sets with little noise.",
        "How often each test rejects pure noise at the 5% level",
        dots(
            [*(f"the map, {row[0]} level" for row in rejections), *chance],
            {"rejected": [*rates, *(100 * rate for rate in chance.values())]},
            "Noise rejected at the 5% level (%)",
            line=5,
        ),
    )
    text = f"""## The permutation test on pure noise

Each data set holds independent uniform dissimilarities between {NOISE_OBJECTS} objects, and is tested in
2-D against {SHUFFLES} shuffles. The cells are the share of data sets rejected, ± the standard error
of an exact test.

{table(["level", "data sets", "at 0.05", "at 0.10", "at 0.50"], rejections)}

## Outside variables that are pure noise

`correlate_axes` on the map of {PLANTED_OBJECTS} objects, with {sets:,} skewed variables and as many random
divisions into three groups. An exact test would reject 0.050 ± {math.sqrt(0.05 * 0.95 / sets):.3f}.

{table(["test", "at 0.05"], ([name, f"{rate:.3f}"] for name, rate in chance.items()))}

## The dimension that cross-validation chooses

Each data set holds the city-block distances δ of {PLANTED_OBJECTS} uniform points, with {NOISE:.0%}
log-normal noise. The interval level gets 1 + δ and the ordinal level exp δ. The cells count the data sets,
at the default 10 folds.

{table(["level", "planted", "chose 1", "chose 2", "chose 3", "chose 4"], choices)}

## Time with the default settings

Seconds for one such data set, in 2-D at the ratio level.

{table(["objects", "`fit`", "`stability`"], (journal.get(time_row, size) for size in sizes))}"""
    benchmark.publish("Stability analyses", text)


if __name__ == "__main__":
    main()
