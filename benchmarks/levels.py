"""Interval and ordinal fits: planted layouts, and R's isoMDS."""

from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist

import citymds
from benchmarks import rivals
from benchmarks.cases import load
from benchmarks.charts import dots
from benchmarks.harness import Benchmark
from benchmarks.tables import figure, median_and_longest, table

RATED = ["cola", "ekman", "rectangles", "kinship", "wish", "morse", "eurodist"]
DISTORTIONS = {
    "3 + 2d": ("interval", lambda distance: 3 + 2 * distance),
    "exp(3d)": ("ordinal", lambda distance: np.exp(3 * distance)),
    "√d": ("ordinal", np.sqrt),
}


def compare(data: Path, name: str, runs: int) -> dict:
    matrix = load(name, data).matrix
    ratio = [citymds.fit(matrix, seed=seed).seconds for seed in range(runs)]
    ordinal = [citymds.fit(matrix, level="ordinal", seed=seed) for seed in range(runs)]
    iso = rivals.iso_mds(matrix, 2)
    return {
        "ours": max(rivals.stress_one(matrix, result.coordinates) for result in ordinal),
        "iso": None if iso is None else rivals.stress_one(matrix, iso[0]),
        "degenerate": any(result.warnings for result in ordinal),
        "seconds": [np.median(ratio), np.median([result.seconds for result in ordinal])],
    }


def against_iso(benchmark: Benchmark) -> str:
    rows, stresses, runs = [], {}, 1 if benchmark.quick else 5
    for name in RATED[:2] if benchmark.quick else RATED:
        found = benchmark.journal.get(compare, benchmark.data, name, runs)
        ratio, ordinal = found["seconds"]
        ours = f"{found['ours']:.4f}" + (" (degenerate, with a warning)" if found["degenerate"] else "")
        iso = "-" if found["iso"] is None else f"{found['iso']:.4f}"
        rows.append([name, iso, ours, figure(ordinal), figure(ratio), f"{ordinal / ratio:.1f}"])
        stresses[name + " (degenerate)" * found["degenerate"]] = [found["ours"], found["iso"] or np.nan]
    ours, theirs = np.transpose(list(stresses.values()))
    benchmark.lead(
        f"Ordinal city-block fits have a lower stress than R's `isoMDS` on {np.sum(ours < theirs)} of "
        f"{len(ours)} published matrices. The lowest stress can be that of a degenerate map, which gets a warning.",
        "Stress-1 of citymds and of isoMDS on each matrix",
        dots(list(stresses), {"citymds": ours, "isoMDS": theirs}, "Stress-1 (lower is better)"),
    )
    return (
        "## Against isoMDS\n\nKruskal's stress-1 in two dimensions, ties free, both layouts rescored by one "
        f"formula. Ours is the worst of {runs} default runs, and the times are their medians. `MASS::isoMDS(p=1)` "
        "runs with its defaults; the stress that it prints itself can be higher than the rescored one.\n\n"
        + table(["matrix", "isoMDS", "citymds", "ordinal fit, s", "ratio fit, s", "ordinal / ratio"], rows)
    )


def recover(distortion: str, seed: int) -> list[float]:
    level, distort = DISTORTIONS[distortion]
    distance = pdist(np.random.default_rng(seed).random((25, 2)), "cityblock")
    result = citymds.fit(distort(distance), level=level, seed=seed)
    return [np.corrcoef(distance, pdist(result.coordinates, "cityblock"))[0, 1], result.seconds]


def planted(benchmark: Benchmark) -> str:
    rows, runs = [], 1 if benchmark.quick else 10
    for name, (level, _) in DISTORTIONS.items():
        correlations, seconds = np.transpose(
            [benchmark.journal.get(recover, name, seed) for seed in range(runs)]
        )
        rows.append([name, level, f"{correlations.min():.6f}", *median_and_longest(seconds)])
    return (
        f"## Planted layouts\n\n{runs} layouts of 25 uniform points in the plane, whose distances d are distorted. The "
        "correlation is between the planted distances and the fitted map's.\n\n"
        + table(["distortion", "level", "lowest correlation", "median s", "longest s"], rows)
    )


def main() -> None:
    benchmark = Benchmark("levels", __doc__, data="required")
    citymds.fit(1 - np.eye(5), level="ordinal")
    benchmark.publish("Interval and ordinal fits", against_iso(benchmark), planted(benchmark))


if __name__ == "__main__":
    main()
