"""The one orientation in which layouts are returned."""

import numpy as np

from citymds.arrays import Floats

OFF_CENTRE = 1e-6  # of the axis's extent


def orient(layout: Floats) -> Floats:
    """Centre, order the axes by spread, and put the first off-centre object on each one's negative side.

    These moves keep every city-block distance. A rotation would not.
    """
    centred = layout - layout.mean(axis=0)
    # Rounded, so that axes of equal spread are not ordered by round-off.
    centred = centred[:, np.argsort(-np.round((centred * centred).mean(axis=0), 12), kind="stable")]
    size = np.abs(centred)
    leaders = centred[np.argmax(size > OFF_CENTRE * size.max(axis=0), axis=0), np.arange(layout.shape[1])]
    return np.ascontiguousarray(centred * np.where(leaders > 0, -1.0, 1.0) + 0.0)
