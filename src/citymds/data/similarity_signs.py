"""Telling similarities from dissimilarities where no diagonal shows it: by a heading, or by the values."""

import re

import numpy as np

from citymds.arrays import Floats

SAMPLED_OBJECTS = 80
_ALIKE = re.compile(
    r"(?i)similarit|identit(y|ies)|correlation|(?<![a-z])(sim|corr|ani|aai|pident|ibs)(?![a-z])"
)
_UNLIKE = re.compile(
    r"(?i)dis-?sim|distance|differen|divergen|(?<![a-z])dist(?![a-z])|\d\s*(-|−|minus)\s*[a-z(]"
)


def says_similarity(heading: str) -> bool:
    return bool(_ALIKE.search(heading)) and not _UNLIKE.search(heading)


@np.errstate(all="ignore")
def looks_like_similarities(matrix: Floats) -> bool:
    """Two objects that are alike relate alike to all others. Among similarities, those have the high values.

    Some true distances share that, such as those of a star. So the values must also break the triangle
    inequality, or else lie just below 1 or 100, as identities do.
    """
    sample = matrix[:SAMPLED_OBJECTS, :SAMPLED_OBJECTS].copy()
    np.fill_diagonal(sample, np.nan)
    known = sample[~np.isnan(sample)]
    if len(known) < 6 or known.min() == known.max():
        return False
    sample /= known.max()
    gaps = np.abs(sample[:, None] - sample)
    shared = np.count_nonzero(~np.isnan(gaps), axis=2)
    compared = np.triu((shared > 0) & ~np.isnan(sample))
    unlikeness, values = np.nansum(gaps, axis=2)[compared] / shared[compared], sample[compared]
    if len(values) < 3 or not (np.ptp(unlikeness) > 1e-9 and np.ptp(values) > 0):
        return bool(known.min() >= 70 and 99 <= known.max() <= 100)
    correlation = np.corrcoef(unlikeness, values)[0, 1]
    if any(0.6 * top <= known.min() and 0.95 * top <= known.max() <= top for top in (1, 100)):
        return bool(correlation < -0.5)
    broken = (sample[:, :, None] > 1.05 * (sample[:, None] + sample)).any()
    return bool(broken and correlation < -max(0.4, 3.5 / len(values) ** 0.5))
