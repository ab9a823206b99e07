"""The data from which assets/map.js draws the map in the browser."""

from collections.abc import Mapping
from itertools import combinations, islice

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.formats.metadata import Column
from citymds.plots import arrows, outlines
from citymds.plots.arrows import ArrowChoice, Arrows, choose_variables, numeric_variables
from citymds.plots.colouring import NO_VALUE_COLOUR, Gradient, Groups, colouring_of
from citymds.plots.markers import MOST_SHAPED, Markers, sample_of
from citymds.plots.scene import axis_titles, heights_on_line
from citymds.plots.spreads import spreads_of
from citymds.plots.style import BLUE, AxisUnit
from citymds.plots.text import only_punctuation, printable
from citymds.results.result import Result

MOST_POINTS = 20_000
MOST_COLOURINGS = 30
# Plotly has fewer shapes in 3-D than in a plane.
_SYMBOLS = {
    "o": ("circle", "circle"),
    "s": ("square", "square"),
    "^": ("triangle-up", "circle-open"),
    "D": ("diamond", "diamond"),
    "v": ("triangle-down", "square-open"),
    "P": ("cross", "cross"),
    "X": ("x", "diamond-open"),
}


def map_data(
    result: Result,
    columns: Mapping[str, Column],
    first: Groups | Gradient | None,
    outline: str | None,
    wanted: ArrowChoice,
) -> dict[str, object]:
    rows = np.sort(sample_of(result.coordinates, MOST_POINTS))
    unit = AxisUnit.of(np.abs(result.coordinates).max())
    points = result.coordinates[rows] / unit.size
    others = [name for name in columns if first is None or name != first.title][:MOST_COLOURINGS]
    colourings: list[Groups | Gradient] = [] if first is None else [first]
    colourings += [colouring_of(name, columns[name]) for name in others]
    colourings.append(Gradient("Share of the stress (%)", 100 * result.object_share))
    markers, spreads = Markers(rows, None), spreads_of(result, rows, list(range(result.dims)), unit.size)
    variables = choose_variables(wanted, columns, first)
    if not variables and result.dims <= 3:  # more axes have too many views to test unasked
        variables = dict(islice(numeric_variables(columns, first).items(), MOST_COLOURINGS))
    return {
        "labels": [printable(result.labels[row], 200) for row in rows],
        "onlyPunctuation": only_punctuation(result.labels),
        "axes": [_numbers(axis) for axis in points.T],
        "axisNames": axis_titles(result, range(result.dims), unit),
        "briefAxisNames": axis_titles(result, range(result.dims), unit, brief=True),
        "heights": _numbers(heights_on_line(points[:, 0], np.zeros_like(rows))) if result.dims == 1 else None,
        "shares": _numbers(100 * result.object_share[rows], digits=3),
        "spread": _numbers(result.jackknife.spread[rows] / unit.size) if result.jackknife else None,
        "ball": spreads and spreads.ball.tolist(),
        "shapes": spreads and [[_numbers(row) for row in shape] for shape in spreads.shapes],
        "colourings": [_colouring(colouring, rows) for colouring in colourings],
        "coloured": first is not None,
        "outline": outline or "none",
        "outlines": {
            "fewest": outlines.FEWEST_MEMBERS,
            "meanings": outlines.MEANINGS,
            "radii": [outlines.ellipse_radius(dims) for dims in (1, 2, 3)],
            "spheres": [outlines.unit_sphere(dims).round(6).tolist() for dims in (1, 2, 3)],
        },
        "arrowsShown": bool(wanted),
        "arrows": _arrows({name: values[rows] for name, values in variables.items()}, points),
        "arrowColour": arrows.COLOUR,
        "arrowMeaning": arrows.MEANING,
        "colour": BLUE,
        "noValueColour": NO_VALUE_COLOUR,
        "diameter": 1.5 + 1.4 * markers.diameter,
        "opacity": markers.opacity,
        "dense": len(rows) > MOST_SHAPED,
    }


def _arrows(variables: Mapping[str, Floats], points: Floats) -> dict[str, object]:
    """For each view, under its axes."""
    axes = range(points.shape[1])
    views = [*combinations(axes, min(2, len(axes))), *[(0, 1, 2)] * (len(axes) > 2)]
    return {
        ",".join(map(str, view)): [
            {"name": printable(name), "ends": list(map(_numbers, ends)), "doubtful": doubtful}
            for name, ends, doubtful in zip(own.names, own.on_page(), own.doubtful)
        ]
        for view in views
        if variables and (own := Arrows.of(variables, points[:, view])).names
    }


def _colouring(colouring: Groups | Gradient, rows: Indices) -> dict[str, object]:
    title = printable(colouring.title) or "Group"
    if isinstance(colouring, Gradient):
        return {"title": title, "values": _numbers(colouring.values[rows])}
    groups = [
        {"name": printable(name), "colour": colour, "symbols": _SYMBOLS[shape]}
        for name, colour, shape in zip(colouring.names, colouring.colours, colouring.shapes)
    ]
    return {"title": title, "groups": groups, "memberOf": colouring.member_of[rows].tolist()}


def _numbers(values: Floats, digits: int = 7) -> list[float | None]:
    return [float(f"{value:.{digits}g}") if value == value else None for value in values.tolist()]
