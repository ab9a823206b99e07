"""What `compare` found, and that in plain words."""

from dataclasses import dataclass, field, replace
from typing import Any

from citymds.arrays import Floats
from citymds.data.text import wrapped
from citymds.errors import InputError
from citymds.results.codec import EXPONENT
from citymds.results.tables import p_statement

VERDICTS = ("cityblock", "euclidean", "undecided")


@dataclass(frozen=True, eq=False, repr=False)
class GeometryFit:
    """The best map in one geometry, and what the statistic is like if that geometry is the true one."""

    coordinates: Floats
    relative_error: float
    simulated: Floats  # the statistic of each data set that was simulated in this geometry
    p_value: float  # of a statistic that leans as far towards the other geometry as the observed one

    def __repr__(self) -> str:
        return (
            f"<GeometryFit: relative error {self.relative_error:.6g}, p-value {self.p_value:.2g} from "
            f"{len(self.simulated):,} simulations>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Whether the data are city-block or Euclidean. docs/geometry.md describes each field."""

    verdict: str
    statistic: float  # log(city-block error / Euclidean error)
    cityblock: GeometryFit
    euclidean: GeometryFit
    exponents: Floats = field(metadata=EXPONENT)
    errors: Floats  # the best relative error for each of `exponents`
    labels: tuple[str, ...]
    level: str
    model: str
    seed: int
    warnings: tuple[str, ...] = ()
    _map: Any = None  # a Result, whose module imports this one

    def __repr__(self) -> str:
        return wrapped(explanation(self))

    @property
    def result(self) -> Any:
        """The `Result` in the geometry of the verdict, or city-block if undecided. It holds this comparison."""
        if self._map is None:
            raise InputError("this comparison was read from a result, which is its map")
        return replace(self._map, comparison=replace(self, _map=None))


def explanation(found: Comparison) -> str:
    return "\n".join(
        [f"Verdict: {found.verdict}", *reasons(found), *(f"Warning: {text}" for text in found.warnings)]
    )


def reasons(found: Comparison) -> list[str]:
    """The finding first, and then what it rests on."""
    city, euclid, dims = found.cityblock, found.euclidean, found.cityblock.coordinates.shape[1]
    model = ", with subject weights" * (found.model == "weighted")
    sentences = [
        _finding(found),
        f"In {dims}-D at the {found.level} level{model}, the best city-block map has a relative error of "
        f"{city.relative_error:.4f}, and the best Euclidean map {euclid.relative_error:.4f}. The lower error alone "
        "would not tell, since a city-block map bends to noise more easily.",
    ]
    if len(city.simulated):
        sentences.append(
            f"So {len(city.simulated)} data sets like these were simulated in each geometry, and fitted in both. "
            f"The logarithm of the city-block error over the Euclidean one is {found.statistic:+.3f} for the "
            f"real data. It was {_span(city)} for city-block data, and {_span(euclid)} for Euclidean data."
        )
    return sentences


def _finding(found: Comparison) -> str:
    if found.verdict != "undecided":
        winner, loser = ("city-block", "Euclidean")[:: 1 if found.verdict == "cityblock" else -1]
        return f"These data behave like {winner} distances with noise, and unlike {loser} ones."
    if found.warnings:
        return "No verdict can be given: see the warning."
    return "These data could be city-block or Euclidean: they are too few or too noisy to tell."


def _span(fit: GeometryFit) -> str:
    return f"{fit.simulated.min():+.3f} to {fit.simulated.max():+.3f} ({p_statement(fit.p_value)})"
