"""Charts of how far to trust a map: the search, the number of dimensions, and chance."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from citymds.errors import InputError
from citymds.model.space import Space
from citymds.plots.style import BLUE, GREEN, GREY, INK, VERMILION, footnote, frame, legend_above, new_axes
from citymds.results.findings import CrossValidation, PermutationTest, Scree
from citymds.results.result import Result
from citymds.results.summary import NOT_BY_ERROR

LEAST_FALL = 0.002  # the least height of the progress chart, so that round-off lies flat


def progress(result: Result, ax: Axes | None = None) -> Axes:
    """The best relative error against the time searched, with the lower bound if there is one."""
    ax = ax or new_axes()
    seconds, errors = np.array(result.history or [(result.seconds, result.relative_error)]).T
    end = max(result.seconds, seconds[-1])
    ax.step([*seconds, end], [*errors, errors[-1]], where="post", color=BLUE, linewidth=1.4)
    ax.plot(seconds, errors, "o", color=BLUE, markersize=3.5, label="Better layout found")
    ax.plot(end, errors[-1], "|", color=INK, markersize=9, markeredgewidth=1.4, label="End of the search")
    if result.lower_bound is not None:
        ax.axhline(result.lower_bound, color=VERMILION, linestyle="--", linewidth=1.1, label="Lower bound")
    if 0 < 30 * seconds[0] < end:  # most improvements come at the very start
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if end < 1000 * seconds[0] else (1,)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.set_xlim(left=0)
    low, high = ax.get_ylim()
    if high - low < LEAST_FALL:
        bottom = max(-0.05 * LEAST_FALL, low - LEAST_FALL / 2)
        ax.set_ylim(bottom, max(high, bottom + LEAST_FALL))
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    frame(ax, "Time (s)", "Relative error")
    legend_above(ax)
    return ax


def scree(scree: Scree, ax: Axes | None = None) -> Axes:
    """The error for each number of dimensions, beside the Euclidean and held-out errors if computed."""
    if not isinstance(scree, Scree):
        raise InputError("plots.scree draws what citymds.scree returns")
    ax = ax or new_axes()
    ax.plot(
        scree.dims, scree.error, "o-", color=BLUE, label=Space(2, scree.p).heading, clip_on=False, zorder=3
    )
    if scree.euclidean_error is not None:
        ax.plot(scree.dims, scree.euclidean_error, "s--", color=VERMILION, label="Euclidean", clip_on=False)
    if scree.cross_validation is not None:
        _held_out(ax, scree.cross_validation)
    ax.set_xticks(scree.dims)
    ax.set_ylim(bottom=0)
    frame(ax, "Dimensions", "Relative error")
    legend_above(ax, columns=2)
    if scree.euclidean_error is not None:
        footnote(ax, NOT_BY_ERROR.replace("`", ""))
    return ax


def cross_validation(result: Result | CrossValidation, ax: Axes | None = None) -> Axes:
    """The error on held-out pairs for each number of dimensions."""
    found = result if isinstance(result, CrossValidation) else result.cross_validation
    if found is None:
        raise InputError("this result holds no cross-validation: `citymds stability` computes one")
    ax = ax or new_axes()
    _held_out(ax, found)
    ax.set_xticks(found.dims)
    ax.set_ylim(bottom=0)
    frame(ax, "Dimensions", "Relative error")
    legend_above(ax)
    return ax


def permutation_test(result: Result | PermutationTest, ax: Axes | None = None) -> Axes:
    """The error of the real dissimilarities against a histogram of the errors of shuffled ones."""
    test = result if isinstance(result, PermutationTest) else result.permutation_test
    if test is None:
        raise InputError("this result holds no permutation test: `citymds stability` computes one")
    ax = ax or new_axes()
    low, high = min(test.observed, test.shuffled.min()), max(test.observed, test.shuffled.max())
    margin = max(0.02 * (high - low), 1e-3)
    label = f"{len(test.shuffled):,} shuffles"
    ax.hist(test.shuffled, 40, range=(low - margin, high + margin), color=GREY, rwidth=0.9, label=label)
    ax.axvline(test.observed, color=VERMILION, linewidth=1.8, label=f"Real data (p = {test.p_value:.3g})")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    frame(ax, "Relative error", "Fits")
    legend_above(ax)
    return ax


def _held_out(ax: Axes, found: CrossValidation) -> None:
    label = "Held-out pairs, ±1 standard error"
    ax.errorbar(found.dims, found.error, found.standard_error, fmt="^:", color=GREEN, capsize=3, label=label)
    chosen = found.dims == found.best_dims
    # Also an errorbar, so that it follows the line in the legend.
    label = "Chosen, but the highest tried" if chosen[-1] else "Chosen"
    ax.errorbar(found.dims[chosen], found.error[chosen], fmt="o", ms=12, mfc="none", mec=INK, label=label)
