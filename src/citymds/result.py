"""The outcome of a fit."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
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
from citymds.problem import LEVELS, MAX_DIMS, TIES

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
        result: Result = storage.decode(cls, stored, "the saved result")
        for part, sound in _soundness(result):
            if not sound:
                raise InputError(f"the saved result is damaged: {part!r} does not fit the rest")
        return result

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Result:
        try:
            return cls.from_json(Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _soundness(result: Result) -> Iterator[tuple[str, Any]]:
    """Each part of a loaded result, and whether the diagnostics and plots can rely on it."""
    shape, pairs = result.coordinates.shape, result.pairs
    yield "coordinates", shape[0] >= 2 and 1 <= shape[1] <= MAX_DIMS and np.isfinite(result.coordinates).all()
    yield "relative_error", result.relative_error >= 0
    yield "object_share", np.isfinite(result.object_share).all()
    yield "level", result.level in LEVELS and (result.level == "ratio") == (pairs.fitted is None)
    yield "ties", result.ties in TIES
    columns = [column for column in vars(pairs).values() if isinstance(column, np.ndarray)]
    yield "pairs", pairs.first.size and all(column.shape == (pairs.first.size,) for column in columns)
    yield "pairs", all((column >= 0).all() for column in columns) and pairs.dissimilarity.any()
    yield "pairs", max(pairs.first.max(), pairs.second.max()) < shape[0]
    rivals = [layout.coordinates for layout in result.runners_up]
    yield "runners_up", all(rival.shape == shape and np.isfinite(rival).all() for rival in rivals)
    yield "history", all(len(step) == 2 for step in result.history)
    if (jackknife := result.jackknife) is not None:
        refits = jackknife.left_out.shape
        yield (
            "jackknife",
            jackknife.spread.shape == shape[:1] and jackknife.layouts.shape == (*refits, *shape),
        )
    if (test := result.permutation_test) is not None:
        yield "permutation_test", test.shuffled.ndim == 1 and test.shuffled.size
    if (folds := result.cross_validation) is not None:
        alike = folds.dims.shape == folds.error.shape == folds.standard_error.shape
        yield "cross_validation", alike and folds.best_dims in folds.dims


def axis_names(dims: int) -> list[str]:
    return [f"axis{axis + 1}" for axis in range(dims)]
