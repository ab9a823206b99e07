"""What a map shows, checked and in the picture's units, before it is laid out."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes

from citymds.arrays import Floats, Indices
from citymds.data.labels import rows_named
from citymds.errors import InputError
from citymds.model.space import Space
from citymds.plots import arrows, frames
from citymds.plots.arrows import Arrows
from citymds.plots.colouring import Gradient, Groups
from citymds.plots.labels import Labels
from citymds.plots.markers import Markers, sample_of
from citymds.plots.outlines import Outlines
from citymds.plots.spreads import Spreads, spreads_of
from citymds.plots.style import AxisUnit
from citymds.results.result import Result, space_of

MOST_POINTS = 100_000  # in all panels together; more only darken what is dark
MOST_LABELS = 500
MOST_ROWS = 100  # on a line, up to so many objects have a row each

LabelChoice = bool | Collection[str] | None


@dataclass(frozen=True, eq=False)
class Scene:
    points: Floats
    axis_names: list[str]
    markers: Markers
    groups: Indices
    labelled: Indices
    names: list[str]
    spreads: Spreads | None
    outlines: Outlines | None
    arrows: dict[tuple[int, ...], Arrows]  # by the axes of each view
    paired: bool

    def limits(self) -> Floats:
        dims, reach = self.points.shape[1], 0 if self.spreads is None else self.spreads.reach
        extent = [self.points - reach, self.points + reach]
        if self.outlines is not None:
            extent += self.outlines.extremes(2 if self.paired else dims)
        for view, own in self.arrows.items():
            extent.append(np.full((len(own.tips), dims), np.nan))
            extent[-1][:, view] = own.tips
        roomy = (0 < len(self.names) <= MOST_ROWS or self.arrows) and dims != 3
        return frames.limits_of(np.vstack(extent), 0.09 if roomy else 0.04)

    def draw(self, ax: Axes, points: Floats, along: list[int], shrink: float = 1.0) -> list[Labels]:
        if self.outlines is not None:
            self.outlines.draw(ax, along)
        if self.spreads is not None:
            self.spreads.draw(ax, points, along)
        self.markers.draw(ax, points)
        if len(along) == 1 and self.spreads is not None:  # the label goes past the end of the bar
            reach = self.spreads.reach * [1, 0]
            points = np.vstack([points + share * reach for share in (1, 0.5, 0, -0.5, -1)])
        labelled, names = self.labelled[: len(self.names)], self.names
        if (own := self.arrows.get(tuple(along))) is not None:
            own.draw(ax)
            if self.markers.dense and not names:  # a name on top of the cloud is better than none
                points = points[:0]
            labelled, names = np.append(labelled, len(points) + np.arange(len(own.names))), names + own.names
            tails, tips = own.on_page().swapaxes(0, 1)
            # The tips carry the names, and points along the shafts keep all labels off them.
            points = np.vstack(
                [points, *(tails + share * (tips - tails) for share in np.linspace(1, 0.1, 16))]
            )
        if not names:
            return []
        size = max(6.0, shrink * float(np.interp(len(names), [15, 50, 200], [9.5, 8, 6])))
        labels = Labels(ax, points, labelled, names, size, 0.55 * self.markers.diameter)
        labels.set_apart(len(names) - len(self.names), arrows.COLOUR)
        return [labels]


def build_scene(
    result: Result,
    shown: list[int],
    paired: bool,
    colouring: Groups | Gradient | None,
    labels: LabelChoice,
    spread: bool,
    outline: str | None,
    variables: dict[str, Floats],
) -> Scene:
    coordinates, space = result.coordinates[:, shown], replace(space_of(result), dims=len(shown))
    unit = AxisUnit.of(np.abs(coordinates).max())
    points = coordinates / unit.size
    views = list(combinations(range(len(shown)), 2 if paired else len(shown)))
    named = _rows_to_label(result.labels, space, points, labels, paired)
    rows = sample_of(coordinates, max(MOST_POINTS // len(views), 10_000))
    rows = np.concatenate([rows[~np.isin(rows, named)], named])
    return Scene(
        points=points[rows],
        axis_names=axis_titles(result, shown, unit, brief=len(shown) > 2),
        markers=Markers(rows, colouring, 1.0 if not paired else 0.75 if len(views) <= 10 else 0.55),
        groups=colouring.member_of[rows] if isinstance(colouring, Groups) else np.zeros_like(rows),
        labelled=np.arange(len(rows) - len(named), len(rows)),
        names=[result.labels[row] for row in named],
        spreads=spreads_of(result, rows, shown, unit.size) if spread else None,
        outlines=None if outline is None else Outlines.of(outline, colouring, points),
        arrows={view: Arrows.of(variables, points[:, view]) for view in views if variables},
        paired=paired,
    )


def chosen_axes(axes: Sequence[int] | None, dims: int) -> list[int]:
    """Counted from 0."""
    if axes is None:
        return list(range(dims))
    chosen = np.atleast_1d(axes).tolist()
    if not chosen or len(set(chosen)) < len(chosen) or not set(chosen) <= set(range(1, dims + 1)):
        raise InputError(f"the axes must be different numbers from 1 to {dims}, not {chosen}")
    return [int(axis) - 1 for axis in chosen]


def axis_titles(result: Result, shown: Iterable[int], unit: AxisUnit, *, brief: bool = False) -> list[str]:
    space, titles = space_of(result), []
    shares = space.axis_shares(result.coordinates) if space.has_axis_shares else np.full(space.dims, np.nan)
    of_what = "" if brief else f" of the {space.shared_quantity}"
    for axis in shown:
        share = "" if math.isnan(shares[axis]) else f" ({shares[axis]:.0%}{of_what})"
        titles.append(f"{'Principal axis' if space.rotates else 'Axis'} {axis + 1}{share}{unit.suffix}")
    return titles


def heights_on_line(positions: Floats, groups: Indices) -> Floats:
    """Between 0 and 1: a row for each of few objects, or else a band for each group."""
    if len(positions) <= MOST_ROWS:
        return (positions.argsort(kind="stable").argsort() + 1) / (len(positions) + 1)
    jitter = np.random.default_rng(0).uniform(0.12, 0.88, len(positions))
    return 1 - (groups + jitter) / (groups.max() + 1)


def named_rows(labels: Sequence[str], wanted: Collection[str]) -> Indices:
    rows = np.unique(rows_named(dict.fromkeys([wanted] if isinstance(wanted, str) else wanted), labels))
    if len(rows) > MOST_LABELS:
        raise InputError(f"a map holds at most {MOST_LABELS} labels, not {len(rows):,}")
    return rows


def _rows_to_label(
    labels: Sequence[str], space: Space, points: Floats, wanted: LabelChoice, paired: bool
) -> Indices:
    size = len(points)
    if wanted is None:
        only_counted = labels[0] == "1" and labels[-1] == str(size)
        wanted = size <= (MOST_ROWS if only_counted or paired else MOST_LABELS)
    if not isinstance(wanted, bool | np.bool_):
        return named_rows(labels, wanted)
    if wanted and size > MOST_LABELS:  # the outermost are those with room, and those that readers ask about
        return np.argsort(-space.distances(points, np.median(points, axis=0)))[:MOST_LABELS]
    return np.arange(size if wanted else 0)
