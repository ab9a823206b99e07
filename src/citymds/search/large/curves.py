"""The interval and ordinal levels on many pairs: regress on a sample, and look up the rest."""

from dataclasses import dataclass

import numpy as np

from citymds.arrays import Floats, Indices, Singles
from citymds.disparities import fit_dissimilarities, regress
from citymds.kernels.streaming import Curve
from citymds.scoring import pair_distances

KNOTS = 128
_NONE = np.zeros(0, np.float32)
IDENTITY = Curve(_NONE, _NONE, _NONE, _NONE, 1.0)


@dataclass(frozen=True, eq=False)
class Regression:
    """Known pairs in ascending order of δ, on which the fitted dissimilarities are estimated."""

    first: Indices
    second: Indices
    delta: Floats
    weight: Floats
    level: str
    ties: str

    @classmethod
    def on(
        cls,
        first: Indices,
        second: Indices,
        delta: Floats | Singles,
        weight: Floats | Singles,
        level: str,
        ties: str,
    ) -> "Regression | None":
        """None where there is nothing to regress."""
        if level == "ratio" or not delta.any():
            return None
        # Rounded as the kernels see them, so that a tie here is a tie there.
        delta, weight = (values.astype(np.float32).astype(np.float64) for values in (delta, weight))
        order = np.argsort(delta, kind="stable")
        order = order[weight[order] > 0]
        return cls(first[order], second[order], delta[order], weight[order], level, ties)

    def fitted(self, layout: Floats) -> Floats:
        distance = pair_distances(layout, self.first, self.second)
        return fit_dissimilarities(self.delta, distance, self.weight, self.level, self.ties)

    def curve(self, layout: Floats, *, slack: bool = True) -> Curve:
        """Without `slack`, tied pairs all get their mean: for objects that have no place yet."""
        delta, weight = self.delta, self.weight
        distance = pair_distances(layout, self.first, self.second)
        fitted = regress(delta, distance, weight, self.level, self.ties if slack else "tied")
        if not (norm := (weight * fitted * fitted).sum()) > 0:
            return IDENTITY
        # Knots crowd towards both ends, where few pairs span a long range.
        shares = np.sin(np.linspace(0, np.pi / 2, 2 if self.level == "interval" else KNOTS)) ** 2
        knots = np.unique(delta[np.rint(shares * (len(delta) - 1)).astype(np.int64)])
        if self.level == "ordinal" and (changes := np.diff(delta) > 0).sum() < 4 * KNOTS:
            knots = delta[np.append(True, changes)]  # ratings and counts: a knot for every value
        starts, ends = np.searchsorted(delta, knots), np.searchsorted(delta, knots, side="right")
        bounds, extended = np.stack([starts, ends], axis=1).ravel(), np.append(fitted, 0.0)
        low, high = (extreme.reduceat(extended, bounds)[::2] for extreme in (np.minimum, np.maximum))
        rise = np.append((low[1:] - high[:-1]) / np.diff(knots), 0.0)
        rise[-1] = rise[0] if self.level == "interval" else 0.0
        stretch = float(np.sqrt((weight * delta * delta).sum() / norm))
        columns = np.array([knots, low, high, rise], np.float32)
        return Curve(columns[0], columns[1], columns[2], columns[3], stretch)
