"""The outcome of a fit."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from citymds import storage
from citymds._version import __version__
from citymds.arrays import Floats, Indices
from citymds.errors import InputError
from citymds.findings import CrossValidation, Jackknife, PermutationTest

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Layout:
    """A runner-up: a local minimum that is no mirroring or axis swap of a better one."""

    coordinates: Floats
    relative_error: float


@dataclass(frozen=True, eq=False)
class Pairs:
    """The known pairs, first < second, so that a result can be diagnosed without its input."""

    first: Indices
    second: Indices
    dissimilarity: Floats
    weight: Floats | None = None  # None: all are 1
    fitted: Floats | None = None  # None at the ratio level, where they are the dissimilarities
    complete: bool = True  # False: a random sample, since all would be too many


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A city-block map, its fit, and the evidence for it. docs/results.md describes each field."""

    labels: tuple[str, ...]
    coordinates: Floats
    stress: float
    relative_error: float
    method: str
    seed: int
    seconds: float
    stopped_because: str
    pairs: Pairs
    object_share: Floats  # (n,) each object's share of the stress
    lower_bound: float | None = None
    proven_optimal: bool = False
    standard_error: float | None = None  # of the relative error, where that is estimated from a sample
    searches: int = 1
    searches_at_best: int = 1
    agreement: float = 0.0  # a search this close to the best relative error counts as having reached it
    runners_up: tuple[Layout, ...] = ()
    history: tuple[tuple[float, float], ...] = ()  # (seconds, relative error) at each improvement
    counts: dict[str, int] = field(default_factory=dict)
    level: str = "ratio"
    ties: str = "free"
    settings: dict[str, Any] = field(default_factory=dict)
    time_limit: float | None = None
    target: float | None = None
    command: str | None = None
    warnings: tuple[str, ...] = ()
    jackknife: Jackknife | None = None
    permutation_test: PermutationTest | None = None
    cross_validation: CrossValidation | None = None
    citymds_version: str = __version__
    format_version: int = FORMAT_VERSION

    def __post_init__(self) -> None:
        size = len(self.labels)
        if self.coordinates.ndim != 2 or len(self.coordinates) != size or self.object_share.shape != (size,):
            raise InputError(f"the coordinates, of shape {self.coordinates.shape}, do not fit {size} labels")
        if not np.isfinite(self.coordinates).all():
            raise InputError("the coordinates are not all finite")
        pairs = self.pairs
        columns = (pairs.second, pairs.dissimilarity, pairs.weight, pairs.fitted)
        if any(column is not None and column.shape != pairs.first.shape for column in columns):
            raise InputError("the columns of the pairs differ in length")
        if (
            pairs.first.min(initial=0) < 0
            or max(pairs.first.max(initial=0), pairs.second.max(initial=0)) >= size
        ):
            raise InputError("a pair names an object that the map lacks")

    def __repr__(self) -> str:
        return (
            f"<Result: {len(self.labels)} objects in {self.dims}-D, "
            f"relative error {self.relative_error:.6g}, method {self.method}, seed {self.seed}>"
        )

    @property
    def dims(self) -> int:
        return int(self.coordinates.shape[1])

    @property
    def fitted_dissimilarities(self) -> Floats:
        """What the distances were fitted to, as an (n, n) matrix with NaN for a missing pair."""
        pairs = self.pairs
        if not pairs.complete:
            raise InputError("this result keeps only a sample of its pairs: see `pairs`")
        matrix = np.full((len(self.labels),) * 2, np.nan)
        np.fill_diagonal(matrix, 0.0)
        values = pairs.dissimilarity if pairs.fitted is None else pairs.fitted
        matrix[pairs.first, pairs.second] = matrix[pairs.second, pairs.first] = values
        return matrix

    def to_frame(self) -> Any:
        """The coordinates as a pandas DataFrame, indexed by label."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("Result.to_frame() needs pandas: pip install pandas") from error
        index = pd.Index(self.labels, name="label")
        return pd.DataFrame(self.coordinates, index=index, columns=axis_names(self.dims), copy=True)

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION} | storage.encode(self), allow_nan=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the JSON form. The file is replaced atomically."""
        with storage.replacing(path) as scratch:
            scratch.write_text(self.to_json() + "\n", encoding="utf-8")

    @classmethod
    def from_json(cls, text: str | bytes) -> Result:
        try:
            stored = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not a saved citymds result: it is not JSON ({error})") from None
        if not isinstance(stored, dict) or not isinstance(stored.get("format_version"), int):
            raise InputError("not a saved citymds result: it has no format_version")
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"this result has format version {stored['format_version']}, and this citymds reads up to "
                f"{FORMAT_VERSION}: upgrade citymds"
            )
        if stored.get("stress", 0) is None:  # too large for a float, and JSON has no infinity
            stored["stress"] = math.inf
        return storage.decode(cls, stored, "the saved result")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Result:
        try:
            return cls.from_json(Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def axis_names(dims: int) -> list[str]:
    return [f"axis{axis + 1}" for axis in range(dims)]
