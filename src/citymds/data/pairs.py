"""The known pairs as a list."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from citymds.arrays import Flags, Floats, Indices, Singles


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """The known pairs, first < second, so that a result can be diagnosed without its input."""

    first: Indices
    second: Indices
    dissimilarity: Floats
    weight: Floats | None = None  # None: all are 1
    fitted: Floats | None = None  # None at the ratio level, where they are the dissimilarities
    complete: bool = True  # False: a random sample, since all would be too many
    subject: Indices | None = None  # who judged each, ascending; None: they are of one matrix

    def __repr__(self) -> str:
        arrays = ", ".join(name for name, column in vars(self).items() if isinstance(column, np.ndarray))
        return f"<Pairs: {'' if self.complete else 'a random sample of '}{len(self):,}, with the arrays {arrays}>"

    def __len__(self) -> int:
        return len(self.first)

    def take(self, chosen: Indices | Flags | slice) -> "Pairs":
        columns: dict[str, Any] = {
            name: column[chosen] for name, column in vars(self).items() if isinstance(column, np.ndarray)
        }
        return replace(self, **columns)

    def by_subject(self) -> list[slice]:
        """Each subject's pairs, or all as one."""
        if self.subject is None:
            return [slice(0, len(self))]
        bounds = np.searchsorted(self.subject, np.arange(self.subject[-1] + 2)).tolist()
        return list(map(slice, bounds, bounds[1:]))

    def as_matrices(self, values: Floats, absent: float, size: int) -> Floats:
        """A value for each pair, as a symmetric matrix for each subject, or as the only one."""
        subject = 0 if self.subject is None else self.subject
        matrices = np.full((int(np.max(subject)) + 1, size, size), absent)
        matrices[subject, self.first, self.second] = matrices[subject, self.second, self.first] = values
        matrices[:, np.arange(size), np.arange(size)] = 0.0
        return matrices

    @property
    def targets(self) -> Floats:
        """What the distances were fitted to."""
        return self.dissimilarity if self.fitted is None else self.fitted

    @property
    def heaviest(self) -> float:
        return 1.0 if self.weight is None else float(self.weight.max())

    def relative_weights(self, heaviest: float | None = None) -> Floats:
        """In units of their own heaviest, or of that of the pairs that they were drawn from."""
        return np.ones(len(self)) if self.weight is None else self.weight / (heaviest or self.heaviest)


def sum_by_object(first: Indices, second: Indices, values: Floats | Singles, size: int) -> Floats:
    """Each pair's value counts for both its objects."""
    return np.add(np.bincount(first, values, size), np.bincount(second, values, size), dtype=np.float64)
