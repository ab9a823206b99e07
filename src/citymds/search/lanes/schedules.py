"""The rows that a descent follows, one for each step."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from citymds.arrays import Singles

SETTLING_SHARE, SETTLING_MOMENTUM, LAST_RATE = 0.35, 0.3, 0.02
SMOOTHED_SHARE = 0.6
ANNEALING_RATE, COLDEST = 1.2, 0.003
STEPS_AFTER_ANNEALING = 30


class Cooling(NamedTuple):
    """At a temperature of t, the noise adds about 2 t · dims of itself to the stress."""

    hottest: float
    widest: float  # smoothing, in units of the lane's own
    narrowest: float
    momentum: float


@lru_cache
def descent(
    steps: int, momentum: float = 0.85, last_rate: float = LAST_RATE, tie_width: float = 1.0
) -> Singles:
    """Full steps while the smoothing goes, then ever shorter ones."""
    done = np.arange(1, steps + 1) / steps
    settling = np.maximum(0.0, 1 - (1 - done) / SETTLING_SHARE)
    fade = last_rate**settling
    smoothing = np.maximum(0.0, 1 - done / SMOOTHED_SHARE) ** 2
    momenta = np.where(settling > 0, SETTLING_MOMENTUM, momentum)
    return np.stack([smoothing, tie_width * fade**0.8, fade, momenta, 0 * done], axis=1).astype(np.float32)


@lru_cache(maxsize=512)
def annealing(steps: int, cooling: Cooling, rate: float) -> Singles:
    """Langevin dynamics that cool while the smoothing narrows, and then a descent.

    `rate` is the step that an object takes when all its residuals are 1.
    """
    hottest, widest, narrowest, momentum = cooling
    temperature, width = np.geomspace((hottest, widest), (COLDEST, narrowest), steps).T
    # The noise is uniform between -1 and 1, so its variance is a third.
    heat = np.sqrt(6 * temperature * rate * ANNEALING_RATE * (1 - momentum))
    columns = np.broadcast_arrays(width, 1.0, ANNEALING_RATE, momentum, heat)
    settling = descent(STEPS_AFTER_ANNEALING) * np.array([narrowest, 1, 1, 1, 1])
    return np.concatenate([np.stack(columns, axis=1), settling]).astype(np.float32)
