"""What a result shows, in a few plain sentences. They open the report, and claim only what was tested."""

from collections.abc import Iterator

import numpy as np

from citymds.analysis.diagnostics import Diagnostics
from citymds.analysis.outside import AxisCorrelations
from citymds.data.text import counted, quoted
from citymds.results.comparison import reasons
from citymds.results.result import Result, space_of
from citymds.results.summary import evidence

CHANCE = 0.05
STRONG = 0.7  # a correlation that explains about half of an axis
MOST_VARIABLES = 3
STILL = 0.001  # of the map's extent


def conclusions(result: Result, diagnostics: Diagnostics, correlations: AxisCorrelations | None) -> list[str]:
    """A short paragraph for each question that the result can answer."""
    paragraphs = [
        _noise(result),
        _geometry(result),
        _dimensions(result),
        _fit(result, diagnostics),
        _variables(result, correlations),
        _stability(result),
        _subjects(result),
    ]
    return list(filter(None, map(" ".join, paragraphs)))


def extent_of(result: Result) -> float:
    """The distance between two opposite corners of the map."""
    corners = result.coordinates.max(axis=0), result.coordinates.min(axis=0)
    return float(space_of(result).distances(*corners)) or 1.0


def _noise(result: Result) -> Iterator[str]:
    """It comes first, since it puts all the rest in doubt. Too few shuffles cannot give a small p for any data."""
    test = result.permutation_test
    if test is not None and test.p_value > max(CHANCE, 1 / (1 + len(test.shuffled))):
        yield (
            "Caution: the data do not fit clearly better than the same values shuffled at random "
            f"(p = {test.p_value:.2g}), so the map may show nothing but noise."
        )


def _geometry(result: Result) -> Iterator[str]:
    if (found := result.comparison) is None:
        if result.dims == 1 and "dims" in result.chosen:
            yield "The map has one axis, on which city-block and Euclidean distances are the same."
        return
    yield (
        reasons(found)[0]
        if found.verdict != "undecided" or not found.warnings
        else "Whether these data are city-block or Euclidean could not be decided: see the warning."
    )
    if space_of(result).rotates:
        yield "So any rotation of the map fits as well: read its distances and directions, not its axes."
    elif found.verdict == "undecided" and result.model == "mean":
        yield "The map is city-block, but its axes may mean nothing by themselves."
    else:
        yield "The map cannot be rotated, so each axis can be read by itself."


def _dimensions(result: Result) -> Iterator[str]:
    found, dims = result.cross_validation, counted(result.dims, "dimension")
    if found is None:
        return
    if found.best_dims == result.dims:
        highest = ", the most that were tried," * int(result.dims == found.dims[-1])
        yield f"A map with {dims}{highest} is the simplest that predicts held-out pairs about as well as any."
    elif "dims" in result.chosen:
        yield (
            f"A map with {dims} predicts held-out pairs about as well as any, over all the fits that were tried. "
            f"Among {space_of(result).name} maps at this level alone, the choice would be {found.best_dims}."
        )
    else:
        yield f"The map has {dims}, but the error on held-out pairs favours {found.best_dims}."
    if "level" in result.chosen and result.level != "ratio":
        yield (
            "It predicts them better through a smooth curve than in direct proportion, so it was fitted at the "
            f"{result.level} level."
        )


def _fit(result: Result, diagnostics: Diagnostics) -> Iterator[str]:
    if np.isfinite(share := diagnostics.variance_accounted_for):
        whose = (
            "each subject's judgements, on average" if result.model == "weighted" else "the dissimilarities"
        )
        fitted = ", once they are transformed" * (result.level in ("spline", "ordinal"))
        yield f"The map accounts for {_percent(share)} of the variance in {whose}{fitted}."
    yield from evidence(result)


def _variables(result: Result, found: AxisCorrelations | None) -> Iterator[str]:
    """With Bonferroni's correction, since the strongest of many is picked out."""
    if found is None or found.p_values is None or found.r_squared is None:
        return
    named = set()
    if not space_of(result).rotates:
        for axis in range(result.dims):
            limit = CHANCE / max(1, len(found.pearson) * result.dims)
            clear = {
                name: values[axis]
                for name, values in found.pearson.items()
                if abs(values[axis]) >= STRONG and found.p_values["pearson"][name][axis] <= limit
            }
            if clear:
                named.add(name := max(clear, key=lambda name: abs(clear[name])))
                yield f"Axis {axis + 1} goes with {quoted(name)} (r = {clear[name]:.2f})."
    chances, shares = found.p_values["r_squared"], found.r_squared
    others = [name for name in shares if name not in named and chances[name] <= CHANCE / len(shares)]
    for name in sorted(others, key=lambda name: -shares[name])[:MOST_VARIABLES]:
        what = (
            f"The groups of {quoted(name)} differ in where they lie"
            if name in found.eta
            else f"{quoted(name)} changes across the map"
        )
        yield f"{what} (R² = {shares[name]:.2f})."
    if not named and not others:
        yield "No outside variable goes clearly with the map."


def _stability(result: Result) -> Iterator[str]:
    if (test := result.permutation_test) is not None and test.p_value <= CHANCE:
        yield f"The data fit better than the same values shuffled at random (p = {test.p_value:.2g})."
    if (jackknife := result.jackknife) is not None:
        moves = jackknife.spread / extent_of(result)
        yield (
            "The map hardly changes when an object is left out."
            if moves.max() < STILL
            else (
                f"When one object is left out, the others move by {moves.mean():.1%} of the map's extent on "
                f"average, and {quoted(result.labels[moves.argmax()])} most, by {moves.max():.1%}."
            )
        )


def _subjects(result: Result) -> Iterator[str]:
    if (found := result.model_validation) is None:
        return
    if found.weights_help:
        yield "The subjects differ in how much they attend to each axis."
        if result.model == "mean":
            yield "This is the map of their mean: --model weighted shows the differences."
    else:
        yield "There is no clear sign that the subjects differ in how much they attend to each axis."


def _percent(share: float) -> str:
    """Only a perfect fit gets 100%."""
    return "over 99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"
