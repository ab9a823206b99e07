"""The outcome of a fit."""

import json
import math
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from citymds._version import __version__
from citymds.arrays import Floats, Indices
from citymds.data.labels import find_labels, match_objects
from citymds.data.pairs import Pairs
from citymds.data.text import listed
from citymds.errors import InputError, public
from citymds.model.scoring import Score, score_pairs
from citymds.model.space import Space
from citymds.model.transformation import Transformation
from citymds.results.codec import EXPONENT, decode, encode
from citymds.results.comparison import Comparison
from citymds.results.findings import (
    ConfidenceRegions,
    CrossValidation,
    Jackknife,
    ModelValidation,
    PermutationTest,
)
from citymds.results.saving import write_file
from citymds.results.soundness import soundness

if TYPE_CHECKING:
    from pandas import DataFrame, Series

FORMAT_VERSION = 2  # the highest. A result that release 0.1.0 reads rightly is stored as version 1
EDITED = (
    "the coordinates were changed after the fit. The error is that of the new ones; the search's evidence and "
    "any stability analyses are about the old"
)
_FIRST_CORE_SIZE = 2048  # release 0.1.0 did not store it
_FOLLOW_THE_COORDINATES = frozenset(
    "stress relative_error standard_error object_share pairs stopped_because lower_bound proven_optimal "
    "searches_at_best runners_up warnings subject_weights subject_errors".split()
)


@dataclass(frozen=True, eq=False, repr=False)
class RunnerUp:
    """A runner-up: a local minimum whose distances differ from those of every better one."""

    coordinates: Floats
    relative_error: float

    def __repr__(self) -> str:
        return f"<RunnerUp: relative error {self.relative_error:.6g}>"


@public
@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A map, its fit, and the evidence for it. docs/results.md describes each field."""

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
    runners_up: tuple[RunnerUp, ...] = ()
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
    format_version: int = 1
    core_size: int | None = None  # how many objects the counted searches saw, if not all
    p: float = field(default=1.0, metadata=EXPONENT)
    model: str = "mean"
    subjects: tuple[str, ...] = ()
    subject_weights: Floats | None = None  # (subjects, dims), in the weighted model
    subject_errors: Floats | None = None  # (subjects,)
    poor_subjects: tuple[str, ...] = ()  # those who fit far worse than the rest
    regions: ConfidenceRegions | None = None
    model_validation: ModelValidation | None = None
    comparison: Comparison | None = None
    chosen: tuple[str, ...] = ()  # which of "dims", "level" and "p" `citymds report` chose from the data
    omitted: tuple[str, ...] = ()  # a sentence for each analysis that it had to leave out
    _scored: Floats | None = None  # a copy of the coordinates that the error belongs to

    def __post_init__(self) -> None:
        size = len(self.labels)
        if self.coordinates.ndim != 2 or len(self.coordinates) != size or self.object_share.shape != (size,):
            raise InputError(f"the coordinates, of shape {self.coordinates.shape}, do not fit {size} labels")
        if self._scored is None:
            vars(self)["_scored"] = self.coordinates.copy()
        vars(self)["format_version"] = format_version_for(space_of(self), self.level)

    def __getstate__(self) -> dict[str, object]:
        """Plain data, so that a pickle names no class but this one."""
        return encode(self, keep_arrays=True)

    def __setstate__(self, state: dict[str, object]) -> None:
        """Release 0.1.0 pickled the parts as objects, which `encode` takes too."""
        vars(self).update(
            vars(decode(Result, _migrated(encode(state, keep_arrays=True)), "the pickled result"))
        )

    if not TYPE_CHECKING:  # or a type checker would accept any misspelt attribute

        def __getattribute__(self, name: str) -> object:
            if name in _FOLLOW_THE_COORDINATES:
                self._notice_edits()
            return object.__getattribute__(self, name)

    def _notice_edits(self) -> None:
        """The coordinates stay writable, so that an axis can be mirrored; the error must then follow them."""
        scored = self._scored
        if scored is not None and not np.array_equal(scored, self.coordinates, equal_nan=True):
            self._rescore(self._score(scored).relative_error)
            vars(self)["_scored"] = self.coordinates.copy()

    def _score(self, coordinates: Floats, *, new_weights: bool = False) -> Score:
        """On the result's own pairs, and with its own subject weights if it has any for so many axes."""
        space, state = replace(space_of(self), dims=coordinates.shape[1]), vars(self)
        weights = state["subject_weights"]
        if new_weights or (weights is not None and weights.shape[1] != space.dims):
            weights = None
        with np.errstate(all="ignore"):
            return score_pairs(
                state["pairs"], coordinates, space, Transformation(self.level, self.ties), weights
            )

    def _rescore(self, expected: float) -> None:
        """Unless the error on the result's own pairs is still as `expected`, as it is after a mirroring."""
        state, found = vars(self), self._score(self.coordinates)
        if math.isclose(found.relative_error, expected, rel_tol=1e-7, abs_tol=1e-9):
            return
        if self.model == "weighted":  # axes that were swapped take their weights along
            found = self._score(self.coordinates, new_weights=True)
            if math.isclose(found.relative_error, expected, rel_tol=1e-6, abs_tol=1e-8):
                state.update(vars(found))
                return
        if self._scored is None or self._scored.shape != self.coordinates.shape:
            state.update(lower_bound=None, runners_up=())
        state.update(vars(found), stopped_because="edited", proven_optimal=False, searches_at_best=0)
        state["warnings"] = tuple(dict.fromkeys([*state["warnings"], EDITED]))

    def __repr__(self) -> str:
        return (
            f"<Result: {len(self.labels)} objects in {self.dims}-D, {f'p = {self.p:g}, ' * (self.p != 1)}"
            f"{f'weights of {len(self.subjects)} subjects, ' * (self.model == 'weighted')}"
            f"relative error {self.relative_error:.6g}, method {self.method}, seed {self.seed}>"
        )

    def _repr_html_(self) -> str:
        from citymds.report.notebook import as_html

        return as_html(self)

    @property
    def dims(self) -> int:
        return int(self.coordinates.shape[1])

    @property
    def fitted_dissimilarities(self) -> Floats:
        """What the distances were fitted to, as an (n, n) matrix with NaN for a missing pair.

        In the weighted model there is one for each subject: (subjects, n, n).
        """
        pairs = self.pairs
        if not pairs.complete:
            raise InputError("this result keeps only a sample of its pairs: see `pairs`")
        matrices = pairs.as_matrices(pairs.targets, np.nan, len(self.labels))
        return matrices[0] if pairs.subject is None else matrices

    def to_frame(self, *, like: "DataFrame | Series | None" = None) -> "DataFrame":
        """The coordinates as a pandas DataFrame, indexed by label.

        Labels are text. With `like`, a DataFrame or Series, the index is its own, so that the two join.
        A row that names no object of the map is NaN.
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("Result.to_frame() needs pandas: pip install pandas") from error
        index, values = pd.Index(self.labels, name="label"), self.coordinates
        if like is not None:
            if not isinstance(like, pd.DataFrame | pd.Series):
                raise InputError(f"like must be a DataFrame or a Series, not {type(like).__name__}")
            index, rows = like.index, _rows_like(pd.DataFrame(like), self.labels)
            values = np.where(rows[:, None] < 0, np.nan, values[rows])
        return pd.DataFrame(values, index=index, columns=axis_names(self.dims), copy=True)

    def to_json(self) -> str:
        stored = {"format_version": self.format_version} | encode(self)
        if self.pairs.subject is None:
            del stored["pairs"]["subject"]
        if not self.pairs.complete:  # its error cannot be checked against its own pairs, but this can
            stored["sample_error"] = encode(self._score(self.coordinates).relative_error)
        return json.dumps(stored, allow_nan=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the JSON form. The file is replaced atomically."""
        write_file(path, (self.to_json() + "\n").encode())

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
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
        result: Self = decode(cls, _migrated(stored), "the saved result")
        for part, sound in soundness(result):
            if not sound:
                raise InputError(f"the saved result is damaged: {part!r} does not fit the rest")
        expected = result.relative_error if result.pairs.complete else stored.get("sample_error")
        if isinstance(expected, int | float):
            result._rescore(expected)
        if result.lower_bound is not None and result.lower_bound > result.relative_error + 1e-9:
            raise InputError("the saved result is damaged: 'lower_bound' does not fit the rest")
        return result

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        try:
            return cls.from_json(Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def space_of(result: Result) -> Space:
    return Space(result.dims, result.p, result.model == "weighted")


def distances_of(result: Result) -> Floats:
    """On the map, for each of its pairs."""
    return space_of(result).seen_distances(result.coordinates, result.pairs, result.subject_weights)


def format_version_for(space: Space, level: str) -> int:
    """Release 0.1.0 ignores keys that it does not know, and would take any map for a plain city-block one."""
    return 1 if space.p == 1 and not space.weighted and level != "spline" else 2


def _migrated(stored: dict[str, Any]) -> dict[str, Any]:
    counts = stored.get("counts")
    had_core = "core_size" not in stored and isinstance(counts, dict) and "placements" in counts
    return stored | {"core_size": _FIRST_CORE_SIZE} if had_core else stored


def _rows_like(frame: "DataFrame", labels: tuple[str, ...]) -> Indices:
    """Each row's object, or -1. The labels are in a first column of text, as `Features` takes them, or the index."""
    texts = [at for at, kind in enumerate(frame.dtypes) if kind.kind == "O"][:1]
    names = list(map(str, frame.index))
    rows = match_objects(names, labels)
    if texts and (find_labels(names, labels) < 0).all():
        in_column = find_labels(list(map(str, frame.iloc[:, texts[0]])), labels)
        rows = in_column if (in_column >= 0).any() else rows
    if len(rows) and rows.max() < 0:
        raise InputError(f"the index of `like` names none of the objects, which are {listed(labels)}")
    return rows


def axis_names(dims: int) -> list[str]:
    return [f"axis{axis + 1}" for axis in range(dims)]
