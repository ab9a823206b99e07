"""Do the axes of the rectangles' map come out as width and height, with no rotation?"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist, squareform
from sklearn.manifold import MDS

import citymds
from benchmarks.cases import load, read_table
from benchmarks.charts import dots
from benchmarks.harness import Benchmark
from benchmarks.tables import table

LEVELS = ("ratio", "interval", "ordinal")
COLUMNS = ["Width, its axis", "Height, its axis", "Width, other axis", "Height, other axis"]

PAGE = """\
Borg and Leutner (1983) had 16 rectangles, which differ in width and height, rated for dissimilarity.
The fit sees only the ratings. Its axes are then correlated with the true widths and heights, as they
come out: nothing is rotated.

Each cell is the size of Pearson's correlation, since the direction of an axis is arbitrary. The axis that
goes more with width is listed first. A range covers {seeds} seeds; a single figure means that all agree.

{table}

The last row is scikit-learn's Euclidean `MDS` from a random start, with the error of its Euclidean
distances. Every rotation of such a map fits equally well, so the direction of its axes depends on the seed."""


def correlations(data: Path, layout: np.ndarray, labels: tuple[str, ...]) -> list[float]:
    design = {row[""]: row for row in read_table(data / "classic" / "rectangles_design.tsv")}
    sides = [[float(design[label][side]) for label in labels] for side in ("Width", "Height")]
    width, height = np.abs(np.corrcoef(sides, layout.T)[:2, 2:])
    own = int(width.argmax())
    return [width[own], height[1 - own], width[1 - own], height[own]]


def city_block(data: Path, level: str, seed: int) -> list[float]:
    fit = citymds.fit(load("rectangles", data), 2, level=level, seed=seed, jobs=1)
    return [fit.relative_error, *correlations(data, fit.coordinates, fit.labels)]


def euclidean(data: Path, seed: int) -> list[float]:
    ratings = load("rectangles", data)
    scaling = MDS(2, metric="precomputed", init="random", n_init=4, random_state=seed)
    layout, delta = scaling.fit_transform(ratings.matrix), squareform(ratings.matrix)
    error = np.linalg.norm(pdist(layout) - delta) / np.linalg.norm(delta)
    return [error, *correlations(data, layout, ratings.labels)]


def ranges(runs: list[list[float]]) -> Iterator[str]:
    for column, values in enumerate(np.transpose(runs)):
        ends = (f"{end:.{3 if column else 4}f}" for end in (values.min(), values.max()))
        yield " to ".join(dict.fromkeys(ends))


def main() -> None:
    benchmark = Benchmark("rectangles", __doc__, data="required")
    measure, data, seeds = benchmark.journal.get, benchmark.data, range(2 if benchmark.quick else 10)
    maps = {
        f"citymds, {level}": [measure(city_block, data, level, seed) for seed in seeds] for level in LEVELS
    }
    maps["Euclidean, ratio"] = [measure(euclidean, data, seed) for seed in seeds]
    figures = table(
        ["Map", "Relative error", *COLUMNS], ([name, *ranges(runs)] for name, runs in maps.items())
    )
    widths, heights = np.array(list(maps.values()))[:, :, 1:3].transpose(2, 0, 1)
    benchmark.lead(
        "The axes of the city-block map are the rectangles' width and height, with correlations of at least "
        f"{min(widths[:-1].min(), heights[:-1].min()):.2f} for every seed and level. In a Euclidean map the "
        f"correlation depends on the seed, and falls to {min(widths[-1].min(), heights[-1].min()):.2f}.",
        "Correlations of the axes with width and height, for each seed",
        dots(
            list(maps), {"width": widths, "height": heights}, "Correlation with its own axis, for each seed"
        ),
    )
    text = PAGE.format(seeds=len(seeds), table=figures)
    benchmark.publish("The axes of the rectangles", text)


if __name__ == "__main__":
    main()
