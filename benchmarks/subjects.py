"""The weighted model, confidence regions and the spline level."""

import time
import warnings
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist, squareform

import citymds
from benchmarks.cases import load, read_table
from benchmarks.charts import dots
from benchmarks.conditions import CORES
from benchmarks.harness import Benchmark
from benchmarks.problems import UNSEEN
from benchmarks.tables import figure, geometric_mean, table
from citymds.datasets import rating_study

RUNS, STUDIES, COVERAGE_STUDIES = 5, 20, 24
WITHIN = 1e-5
RATINGS = ("cola", "helm_mean", "shapecolor_mean", "shapesize_mean", "sizecolor_mean")
OTHERS = ("wish", "ekman", "kinship", "rectangles", "morse", "food", "guerry", "usca312")
CURVES = {
    "√d": np.sqrt,
    "log(1 + 5d)": lambda d: np.log1p(5 * d),
    "d²": np.square,
    "exp(2d)": lambda d: np.exp(2 * d),
}
# The model, p, the level, subjects, axes, and the spread of the planted weights.
COVERAGE = [
    ("mean", 1, "ratio", 10, 2, 0.0),
    ("mean", 1, "ratio", 30, 2, 0.3),
    ("mean", 2, "ratio", 20, 3, 0.0),
    ("mean", 1, "spline", 20, 2, 0.0),
    ("mean", 1, "ordinal", 20, 2, 0.0),
    ("weighted", 1, "ratio", 10, 2, 0.5),
    ("weighted", 1, "ratio", 20, 2, 0.5),
    ("weighted", 2, "ratio", 20, 2, 0.5),
    ("weighted", 1, "spline", 10, 2, 0.5),
]


def timed_fit(data, dims: int, seed: int, **options) -> tuple[citymds.Result, float]:
    began = time.perf_counter()
    return citymds.fit(data, dims, seed=UNSEEN + seed, **options), time.perf_counter() - began


def default_run(data: Path, name: str, dims: int, p: float, seed: int) -> list[float]:
    result, seconds = timed_fit(load(name, data), dims, seed, p=p, model="weighted")
    return [result.relative_error, seconds]


def best_known(benchmark: Benchmark) -> str:
    rows, runs = [], 1 if benchmark.quick else RUNS
    for case in read_table(benchmark.data / "subjects" / "best_known.tsv")[: 2 if benchmark.quick else None]:
        name, dims, p, best = case["problem"], int(case["m"]), float(case["p"]), float(case["relative_error"])
        found = [
            benchmark.journal.get(default_run, benchmark.data, name, dims, p, seed) for seed in range(runs)
        ]
        errors, seconds = np.transpose(found)
        lowest = f"{errors.min():.7f}" + " *" * bool(errors.min() < best - 1e-6)
        hits = f"{np.sum(errors <= best + WITHIN)} of {runs}"
        cells = [
            f"{best:.7f}",
            lowest,
            hits,
            figure(np.median(seconds)),
            figure(seconds.max()),
            case["smacof_default"] or "",
        ]
        rows.append([f"{name}, m={dims}, p={p:g}", *cells])
    return (
        "## Best known values\n\nDefault runs of the weighted model at the ratio level. A run succeeds within "
        f"{WITHIN:g} of the best known error, and * marks a lower one. The search was developed on these cases, "
        "with other seeds. The last column is the default INDSCAL run of smacof 2.1-7, as `best_known.tsv` "
        "gives it.\n\n"
        + table(["case", "best known", "lowest", "successes", "median s", "longest s", "smacof"], rows)
    )


def seconds_for(subjects: int, p: float) -> float:
    studies = (rating_study(20, subjects, p=p, seed=UNSEEN + seed) for seed in range(3))
    return float(np.mean([timed_fit(study, 2, 0, p=p, model="weighted")[1] for study in studies]))


def scaling(benchmark: Benchmark) -> str:
    counts, rows = (3, 30) if benchmark.quick else (5, 50, 500), []
    for p in (1, 2):
        seconds = np.array([benchmark.journal.get(seconds_for, count, p) for count in counts])
        rows.append(
            [p, *map(figure, seconds), ", ".join(f"{ratio:.1f}" for ratio in seconds[1:] / seconds[:-1])]
        )
    return "## More subjects\n\nMean seconds for three simulated studies of 20 objects in 2-D.\n\n" + table(
        ["p", *(f"{count} subjects" for count in counts), "each step costs, times"], rows
    )


def recover(p: float, dims: int, level: str, seed: int) -> list[float]:
    """The lowest correlation of an axis's weights, and who is named once a subject's answers are shuffled."""
    warnings.simplefilter("ignore", citymds.FitWarning)
    study = rating_study(dims=dims, p=p, seed=UNSEEN + seed)
    options = {"p": p, "level": level, "model": "weighted", "jobs": 1}
    result = citymds.fit(study, dims, seed=0, **options)
    planted_axes = np.abs(np.corrcoef(result.coordinates.T, study.coordinates.T)[:dims, dims:]).argmax(axis=1)
    lowest = min(
        np.corrcoef(own, study.subject_weights[:, axis])[0, 1]
        for own, axis in zip(result.subject_weights.T, planted_axes)
    )
    matrices = study.matrices.copy()
    matrices[0] = squareform(np.random.default_rng(seed).permutation(squareform(matrices[0])))
    return [
        lowest,
        "1" in citymds.fit(matrices, dims, seed=0, **options).poor_subjects,
        len(result.poor_subjects),
    ]


def recovery(benchmark: Benchmark) -> str:
    rows, count = [], 1 if benchmark.quick else STUDIES
    for case in [(1, 2, "ratio"), (2, 2, "ratio"), (1, 3, "ratio"), (2, 3, "ratio"), (1, 2, "spline")]:
        jobs = {seed: (*case, seed) for seed in range(count)}
        correlation, named, blamed = np.transpose(
            list(benchmark.journal.get_in_processes(recover, jobs, CORES).values())
        )
        cells = f"{np.median(correlation):.3f}", f"{correlation.min():.3f}", f"{named.sum():.0f} of {count}"
        rows.append(["p={}, m={}, {}".format(*case), *cells, f"{blamed.sum():.0f} of {20 * count}"])
    return (
        f"## Planted weights\n\n{count} studies from `rating_study`, each of 16 objects and 20 subjects with 20% "
        "noise. A study's correlation is that of its worst axis, between the planted and the fitted weights. "
        "Then one subject's answers are shuffled, to see whether the fit names them.\n\n"
        + table(["fit", "median correlation", "lowest", "random subject named", "sound subjects named"], rows)
    )


def cover(
    model: str, p: float, level: str, subjects: int, dims: int, spread: float, seed: int
) -> list[float]:
    warnings.simplefilter("ignore", citymds.FitWarning)
    study = rating_study(12, subjects, dims, p=p, weight_spread=spread, seed=UNSEEN + seed)
    only = {"jackknife": False, "permutations": 0, "folds": 5, "max_dims": 1}
    result = citymds.stability(study, dims, p=p, model=model, level=level, seed=0, jobs=1, **only)
    # The regions are about shape, so the truth gets the map's size: in the weighted model, axis by axis.
    truth = citymds.align(
        study.coordinates * (1 if model == "weighted" else study.subject_weights.mean(axis=0)), result
    )
    axis = 0 if model == "weighted" else None
    gaps = truth * result.coordinates.std(axis=axis) / truth.std(axis=axis) - result.coordinates
    inside = np.einsum("ik,ikl,il->i", gaps, np.linalg.inv(result.regions.shapes), gaps) <= 1
    return [inside.mean(), result.model_validation.weights_help]


def coverage(benchmark: Benchmark) -> str:
    rows, covered, count = [], [], 2 if benchmark.quick else COVERAGE_STUDIES
    for case in COVERAGE[: 1 if benchmark.quick else None]:
        jobs = {seed: (*case, seed) for seed in range(count)}
        inside, helps = np.transpose(list(benchmark.journal.get_in_processes(cover, jobs, CORES).values()))
        share = f"{inside.mean():.1%} ± {inside.std(ddof=1) / count**0.5:.1%}"
        rows.append(["{}, p={}, {}".format(*case), *case[3:], share, f"{helps.sum():.0f} of {count}"])
        covered.append(100 * inside.mean())
    benchmark.lead(
        f"In simulated rating studies, the 95% confidence regions hold {min(covered):.0f} to "
        f"{max(covered):.0f}% of the "
        "true points, depending on the model and the level. The sections below also measure the weighted model's "
        "errors, its time, and how well it recovers the subjects' weights.",
        "The share of true points inside their 95% regions, for each kind of fit",
        dots(
            [f"{row[0]}, {row[1]} subjects" for row in rows],
            {"covered": covered},
            "True points inside their 95% region (%)",
            line=95,
        ),
    )
    return (
        f"## Confidence regions\n\n{count} studies for each row, of 12 objects with 20% noise. The share is that "
        "of the planted points within their 95% regions, ± its standard error. The last column counts the "
        "studies in which cross-validation found that weights help: with a spread of 0 it should not.\n\n"
        + table(["fit", "subjects", "axes", "spread of the weights", "covered", "weights help"], rows)
    )


def colour_vision(benchmark: Benchmark) -> str:
    rows, study = [], load("helm", benchmark.data)
    deficient = np.char.startswith(study.subjects, "CD")
    for p in (1, 2):
        weights = citymds.fit(study, p=p, model="weighted", seed=0).subject_weights
        ratio = weights[:, 1] / weights[:, 0]
        ordered = np.mean(ratio[deficient, None] < ratio[~deficient])
        spans = (f"{ratio[group].min():.2f} to {ratio[group].max():.2f}" for group in (deficient, ~deficient))
        rows.append([p, *spans, f"{max(ordered, 1 - ordered):.0%}"])
    return (
        f"## Colour vision\n\nIn Helm's (1959) data, {deficient.sum()} of {len(deficient)} matrices are from "
        "subjects with colour-deficient sight. The figures are each one's weight on axis 2 over that on axis 1. "
        "The last is the share of pairs of one such matrix and one other that this ratio puts in the same order.\n\n"
        + table(["p", "colour-deficient", "others", "pairs in order"], rows)
    )


def both_curves(data: Path, name: str, runs: int) -> dict:
    given, found = load(name, data), {}
    for level in ("spline", "ordinal"):
        results, seconds = zip(*(timed_fit(given, 2, seed, level=level, jobs=1) for seed in range(runs)))
        degenerate = any("degenerate" in text for result in results for text in result.warnings)
        found[level] = [min(result.relative_error for result in results), degenerate, np.median(seconds)]
    return found


def planted_curve(name: str, seed: int) -> list[float]:
    rng = np.random.default_rng(UNSEEN + seed)
    distance = pdist(rng.random((20, 2)), "cityblock")
    noisy = np.abs(distance + 0.05 * distance.mean() * rng.standard_normal(len(distance)))
    result = citymds.fit(CURVES[name](noisy), level="spline", seed=0)
    return [
        np.corrcoef(result.pairs.fitted, noisy)[0, 1],
        np.corrcoef(pdist(result.coordinates, "cityblock"), distance)[0, 1],
    ]


def splines(benchmark: Benchmark) -> str:
    rows, ratios, runs = [], [], 1 if benchmark.quick else RUNS
    for name in RATINGS if benchmark.quick else RATINGS + OTHERS:
        spline, ordinal = benchmark.journal.get(both_curves, benchmark.data, name, runs).values()
        errors = (f"{error:.4f}" + ", degenerate" * degenerate for error, degenerate, _ in (spline, ordinal))
        rows.append([name, *errors, figure(spline[2]), figure(ordinal[2])])
        ratios += [] if ordinal[1] else [spline[2] / ordinal[2]]
    curves = [
        [
            name,
            *(
                f"{value:.4f}"
                for value in np.min(
                    [benchmark.journal.get(planted_curve, name, seed) for seed in range(2 * runs)], axis=0
                )
            ),
        ]
        for name in CURVES
    ]
    return (
        "## The spline level\n\nCity-block fits in 2-D on one thread: the lowest error and the median seconds "
        f"of {runs} runs. A degenerate fit ends early, since it is perfect. Where the ordinal fit is sound, the "
        f"spline takes {geometric_mean(ratios):.2f} of its time (geometric mean), and {max(ratios):.2f} at most.\n\n"
        + table(["data", "spline", "ordinal", "spline, s", "ordinal, s"], rows)
        + f"\n\nPlanted curves: {2 * runs} layouts of 20 points, whose distances d get 5% noise and are then "
        "distorted. The figures are the lowest correlations.\n\n"
        + table(
            ["distortion", "fitted values with the undistorted ones", "distances with the planted ones"],
            curves,
        )
    )


def main() -> None:
    benchmark = Benchmark("subjects", __doc__, data="required")
    for p in (1, 2):  # to load the kernels
        for level in ("ratio", "spline"):
            citymds.fit(rating_study(6, 4, seed=0), p=p, level=level, model="weighted")
    citymds.fit(citymds.datasets.error_perturbed(150, seed=0), level="spline")
    sections = [
        section(benchmark) for section in (best_known, scaling, recovery, coverage, colour_vision, splines)
    ]
    benchmark.publish("Rating studies", *sections)


if __name__ == "__main__":
    main()
