"""An outline around each group of objects: its convex hull, or the ellipse of its spread."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from scipy.special import chdtri

from citymds.arrays import Floats, Indices
from citymds.data.settings import one_of
from citymds.errors import InputError
from citymds.model.space import Space
from citymds.plots.colouring import MOST_CODES, NO_VALUE_COLOUR, Gradient, Groups

HELD = 0.95  # the share of a normal group that its ellipse holds
FEWEST_MEMBERS = {"hull": 2, "ellipse": 3}
MEANINGS = {
    "hull": "Outlines: the convex hull of each group.",
    "ellipse": f"Outlines: the ellipse that would hold {HELD:.0%} of each group, if it were normal.",
}


def check_outline(kind: str, colouring: Groups | Gradient | None) -> Groups:
    one_of("outline", kind, tuple(MEANINGS))
    if colouring is None:
        raise InputError("an outline needs groups: name their column of the metadata with --color-by")
    if not isinstance(colouring, Groups):
        raise InputError(
            f"an outline needs groups, and the colours stand for measurements: colour by a column of text, or of up "
            f"to {MOST_CODES} distinct whole numbers"
        )
    return colouring


def members_of(groups: Groups, kind: str) -> dict[int, Indices]:
    """The rows of each group that gets an outline. Objects without a value, and pooled groups, are no group."""
    rows = {
        group: np.flatnonzero(groups.member_of == group)
        for group, colour in enumerate(groups.colours)
        if colour != NO_VALUE_COLOUR
    }
    return {group: own for group, own in rows.items() if len(own) >= FEWEST_MEMBERS[kind]}


def ellipse_radius(dims: int) -> float:
    """In standard deviations."""
    return float(np.sqrt(chdtri(dims, 1 - HELD)))


@dataclass(frozen=True, eq=False)
class Outlines:
    kind: str
    points: list[Floats]  # of each group, on all the axes that are shown
    colours: list[str]
    too_small: int  # how many groups have none

    @classmethod
    def of(cls, kind: str, colouring: Groups | Gradient | None, points: Floats) -> "Outlines":
        groups = check_outline(kind, colouring)
        members = members_of(groups, kind)
        too_small = sum(colour != NO_VALUE_COLOUR for colour in groups.colours) - len(members)
        return cls(
            kind,
            [points[rows] for rows in members.values()],
            [groups.colours[at] for at in members],
            too_small,
        )

    def note(self, on_line: bool) -> str:
        meaning = MEANINGS[self.kind]
        if on_line:
            meaning = (
                "Bands: the range of each group."
                if self.kind == "hull"
                else meaning.replace("Outlines: the ellipse", "Bands: the range")
            )
        return meaning + f" Groups of under {FEWEST_MEMBERS[self.kind]} have none." * bool(self.too_small)

    def extremes(self, seen_together: int) -> list[Floats]:
        """Corners of the boxes that hold the outlines, in views of so many axes."""
        if self.kind == "hull":
            return [bound(own, axis=0) for own in self.points for bound in (np.min, np.max)]
        radius = ellipse_radius(seen_together)
        return [
            own.mean(axis=0) + sign * radius * own.std(axis=0, ddof=1)
            for own in self.points
            for sign in (-1, 1)
        ]

    def draw(self, ax: Any, axes: list[int]) -> None:  # flat or 3-D Axes
        for own, colour in zip(self.points, self.colours):
            cloud = own[:, axes] if self.kind == "hull" else _ellipse(own[:, axes])
            if len(axes) == 1:
                ax.axvspan(
                    cloud.min(),
                    cloud.max(),
                    facecolor=to_rgba(colour, 0.1),
                    edgecolor=colour,
                    lw=0.6,
                    zorder=1.2,
                )
            elif not np.ptp(cloud, axis=0).any():
                continue
            elif len(axes) == 2:
                look: Any = {"facecolors": to_rgba(colour, 0.1), "edgecolors": colour, "linewidths": 1.0}
                ax.add_collection(PolyCollection([_hull(cloud)], zorder=1.2, **look), autolim=False)
            else:
                from mpl_toolkits.mplot3d.art3d import Poly3DCollection

                faces = Poly3DCollection(_hull(cloud), facecolors=to_rgba(colour, 0.08), lw=0, zorder=1.2)
                ax.add_collection(faces, autolim=False)


def _hull(points: Floats) -> Floats:
    """Its corners in a plane, or its triangles in space. Joggling and repeating give few or flat points one too."""
    from scipy.spatial import ConvexHull

    centred = points - points.mean(axis=0)
    hull = ConvexHull(
        np.tile(centred, (2 if len(points) < 4 else 1, 1)) / np.abs(centred).max(), qhull_options="QJ"
    )
    return points[(hull.vertices if points.shape[1] == 2 else hull.simplices) % len(points)]


def _ellipse(points: Floats) -> Floats:
    """Points on its surface, in 1 to 3 axes."""
    dims = points.shape[1]
    values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(points.T)))
    half_axes = vectors * np.sqrt(values.clip(0)) * ellipse_radius(dims)
    return points.mean(axis=0) + unit_sphere(dims) @ half_axes.T


def unit_sphere(dims: int) -> Floats:
    circle = Space(2, 2).unit_ball()
    if dims < 3:
        return circle if dims == 2 else np.array([[-1.0], [1.0]])
    rings = [
        np.column_stack([np.cos(up) * circle[::2], np.full(24, np.sin(up))])
        for up in np.radians(range(-75, 90, 15))
    ]
    return np.vstack([*rings, [[0, 0, -1], [0, 0, 1]]])
