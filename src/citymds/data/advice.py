"""The way on from a value that cannot be used. It goes by the values, so that it never leads to a wrong reading."""

import numpy as np

from citymds.arrays import Floats
from citymds.data.settings import CONVERSIONS

SYMMETRIZE = (
    "To take the mean of each pair, use --symmetrize "
    "(in Python, symmetrize=True in citymds.read or citymds.Dissimilarities)"
)
SIMILARITY = f"--input similarity, with --convert {', '.join(CONVERSIONS[:-1])} or {CONVERSIONS[-1]}"
SAMPLED_OBJECTS = 300


def on_negative(value: float, largest: float) -> str:
    if value == -1:
        return "PHYLIP writes -1 where it failed. If it stands for a missing value, use --missing -1"
    if value == round(value) and (-value > largest or set(f"{-value:.0f}") == {"9"}):
        return f"If it stands for a missing value, use --missing {value:.0f}"
    if -value < max(0.1 * largest, 0.2 * (largest <= 1)):
        return "If it is an estimate of zero, as Fst can be, use --negative zero"
    if value >= -1 and largest <= 1:
        return "If these are correlations, use --input similarity --convert correlation"
    return "If higher values mean more alike, use --input similarity"


def on_infinite(on_diagonal: bool) -> str:
    if on_diagonal:
        return "To pass over the diagonal, use --diagonal ignore"
    return "If it stands for a missing value, use --missing inf, or leave it empty or NaN"


@np.errstate(all="ignore")
def on_asymmetry(values: Floats) -> str:
    """Tables often hold one measure below the diagonal and another above it, which must not be averaged."""
    corner = values[:SAMPLED_OBJECTS, :SAMPLED_OBJECTS]
    halves = np.array([half[np.triu_indices(len(corner), 1)] for half in (corner, corner.T)])
    halves = halves[:, np.isfinite(halves).all(axis=0) & halves.any(axis=0)]
    if halves.shape[1] >= 3:
        halves /= np.abs(halves).max()
        sizes, centred = np.abs(halves).mean(axis=1), halves - halves.mean(axis=1, keepdims=True)
        apart = np.median(np.abs(halves[0] - halves[1]) / np.abs(halves).sum(axis=0)) > 0.25
        unrelated = centred[0] @ centred[1] <= 0.5 * np.prod(np.linalg.norm(centred, axis=1))
        opposed = centred[0] @ centred[1] < -0.9 * np.prod(np.linalg.norm(centred, axis=1))
        if opposed or (apart and (unrelated or sizes.max() > 2 * sizes.min())):
            return (
                "The two halves look like different measures: choose one with --triangle lower or --triangle upper "
                "(for an array, numpy.tril or numpy.triu)"
            )
    return SYMMETRIZE
