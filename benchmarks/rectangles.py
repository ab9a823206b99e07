"""Do the axes of the rectangles' map come out as width and height, with no rotation?"""

import argparse
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist, squareform
from sklearn.manifold import MDS

import citymds
from benchmarks.cases import hardware, load
from citymds.analysis.outside import correlate_layout

LEVELS = ("ratio", "interval", "ordinal")
VARIABLES = ("Width", "Height")

PAGE = """\
# The axes of the rectangles

Borg and Leutner (1983) had 16 rectangles, which differ in width and height, rated for dissimilarity.
The fit sees only the ratings. Its axes are then correlated with the true widths and heights, as they
come out: nothing is rotated.

Each cell is the size of Pearson's correlation, since the direction of an axis is arbitrary. The axis that
goes more with width is listed first. A range covers {seeds} seeds; a single figure means that all agree.

| Map | Relative error | Width, its axis | Height, its axis | Width, other axis | Height, other axis |
|---|---|---|---|---|---|
{rows}

The last row is scikit-learn's Euclidean `MDS` from a random start, with the error of its Euclidean
distances. Every rotation of such a map fits equally well, so the direction of its axes depends on the seed.

Command: `python -m benchmarks.rectangles --data DIR`, on {hardware}.
"""


def correlations(coordinates: np.ndarray, labels: tuple[str, ...], design: Path) -> list[float]:
    found = correlate_layout(coordinates, labels, design).pearson
    width, height = (np.abs(found[name]) for name in VARIABLES)
    own = int(width.argmax())
    return [width[own], height[1 - own], width[1 - own], height[own]]


def table_row(name: str, runs: list[list[float]]) -> str:
    cells = []
    for column, values in enumerate(np.transpose(runs)):
        ends = (f"{end:.{3 if column else 4}f}" for end in (values.min(), values.max()))
        cells.append(" to ".join(dict.fromkeys(ends)))
    return f"| {name} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of outside data sets")
    parser.add_argument("--out", type=Path, default=Path("docs/benchmarks/rectangles.md"))
    parser.add_argument("--quick", action="store_true", help="two seeds; print the page")
    options = parser.parse_args()
    data, design = load("rectangles", options.data), options.data / "classic" / "rectangles_design.tsv"
    seeds = range(2 if options.quick else 10)

    rows = []
    for level in LEVELS:
        fits = [citymds.fit(data, 2, level=level, seed=seed, jobs=1) for seed in seeds]
        runs = [[fit.relative_error, *correlations(fit.coordinates, fit.labels, design)] for fit in fits]
        rows.append(table_row(f"citymds, {level}", runs))

    delta, runs = squareform(data.matrix), []
    for seed in seeds:
        euclidean = MDS(2, metric="precomputed", init="random", n_init=4, random_state=seed)
        layout = euclidean.fit_transform(data.matrix)
        error = np.linalg.norm(pdist(layout) - delta) / np.linalg.norm(delta)
        runs.append([error, *correlations(layout, data.labels, design)])
    rows.append(table_row("Euclidean, ratio", runs))

    page = PAGE.format(seeds=len(seeds), rows="\n".join(rows), hardware=hardware())
    print(page)
    if not options.quick:
        options.out.parent.mkdir(parents=True, exist_ok=True)
        options.out.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
