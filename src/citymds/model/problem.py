"""What is to be fitted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from citymds.data.pair_sample import PairSample, can_list
from citymds.data.pair_source import PairSource
from citymds.data.pairs import Pairs
from citymds.data.sources import source_of_pairs
from citymds.model.dense import DenseProblem, dense_problem, pooled_problem
from citymds.model.space import Space
from citymds.model.subject_weights import evened
from citymds.model.transformation import RATIO, Transformation

if TYPE_CHECKING:
    from citymds.kernels.precise.regression import RankedPairs


@dataclass(frozen=True, eq=False)
class Problem:
    source: PairSource
    space: Space
    transformation: Transformation = RATIO

    @property
    def size(self) -> int:
        return self.source.size

    @property
    def dims(self) -> int:
        return self.space.dims

    @property
    def level(self) -> str:
        return self.transformation.level

    @property
    def scale(self) -> float:
        """The source is in the input's units, and searches work in units of this."""
        return self.source.largest

    @property
    def sample(self) -> PairSample:
        """The pairs on which every layout is scored."""
        return self.source.sample(for_sorting=self.transformation.is_curve)

    @cached_property
    def dense(self) -> DenseProblem:
        """Two new n × n arrays: for small problems only."""
        return pooled_problem(self.evened, self.size) if self.space.weighted else dense_problem(self.source)

    @cached_property
    def pairs(self) -> Pairs:
        """All that count in the loss: in the weighted model, every subject's own."""
        return self.source.judgements() if self.space.weighted else self.source.known_pairs()

    @cached_property
    def evened(self) -> Pairs:
        """Those of the weighted model, as its search sees them."""
        return evened(self.pairs, self.transformation)

    @cached_property
    def ranked(self) -> "RankedPairs":
        """With the weights that the search sees."""
        from citymds.model.ranked import rank_pairs

        pairs = self.pairs
        weight = self.evened.weight if self.space.weighted else self.dense.weights[pairs.first, pairs.second]
        assert weight is not None
        return rank_pairs(pairs, np.maximum(weight, 1e-20), self.transformation)

    @property
    def free_parameters(self) -> int:
        """Of the layout and the subjects' weights."""
        more_subjects = len(self.source.subjects) - 1 if self.space.weighted else 0
        return self.space.free_parameters(self.size) + more_subjects * self.dims

    def in_dims(self, dims: int) -> "Problem":
        return replace(self, space=replace(self.space, dims=dims))

    def in_geometry(self, p: float) -> "Problem":
        return replace(self, space=replace(self.space, p=p))

    def at_level(self, level: str) -> "Problem":
        return replace(self, transformation=replace(self.transformation, level=level))

    def with_pairs(self, pairs: Pairs, size: int | None = None) -> "Problem":
        return replace(self, source=source_of_pairs(pairs, size or self.size))

    def shuffled(self, rng: np.random.Generator) -> "Problem":
        """Deal each subject's values out anew. Each takes its weight along, which may depend on it."""
        pairs = self.pairs
        dealt = pairs.take(
            np.concatenate(
                [part.start + rng.permutation(part.stop - part.start) for part in pairs.by_subject()]
            )
        )
        return self.with_pairs(replace(dealt, first=pairs.first, second=pairs.second))

    def standardised(self) -> "Problem":
        """A problem with the same minima, in the simplest space, that leads a search the same way for δ and exp(δ).

        Its values have the sum of squares of δ, so that its layouts are in the input's units. A problem of many
        objects is left as it is, to save a copy of its matrix: only the search's path then depends on its values.
        """
        if self.space.simplest() != self.space:
            return replace(self, space=self.space.simplest()).standardised()
        if self.space.weighted:  # see `evened`
            return self
        if self.source.subjects:
            return replace(self, source=self.source.without_subjects()).standardised()
        if self.level == "ratio" or not can_list(self.size):
            return self
        if not 1e-290 < self.scale < 1e305:  # new values could lose digits, and so their order
            return self
        pairs = self.sample.pairs
        weight, delta = pairs.relative_weights(), pairs.dissimilarity / self.scale
        values = self.transformation.standard_form(pairs.dissimilarity)
        values = values * np.sqrt((weight @ delta**2) / (weight @ values**2))
        return self.with_pairs(replace(pairs, dissimilarity=values * self.scale))
