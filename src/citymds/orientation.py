"""The one orientation in which layouts are returned."""

import numpy as np

from citymds.arrays import Floats

OFF_CENTRE = 1e-6  # of the axis's standard deviation


def orient(layout: Floats) -> Floats:
    """Centre, order the axes by spread, and put the first off-centre object on each one's negative side.

    These moves keep every city-block distance. A rotation would not.
    """
    centred = layout - layout.sum(axis=0) / len(layout)
    variances = ((centred * centred).sum(axis=0) / len(layout)).tolist()
    # Rounded, so that axes of equal spread are not ordered by round-off.
    order = sorted(range(len(variances)), key=lambda axis: -round(variances[axis], 12))
    oriented = np.empty(layout.shape)
    for place, axis in enumerate(order):
        values, least = centred[:, axis], OFF_CENTRE * variances[axis] ** 0.5
        leader = next((value for value in values if abs(value) > least), 0.0)
        oriented[:, place] = 0.0 - values if leader > 0 else values
    return oriented
