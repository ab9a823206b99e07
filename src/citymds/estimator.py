"""The scikit-learn estimators."""

import warnings
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import UNUSED, MetadataRequest
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from citymds import fitting
from citymds.analysis.new_objects import place_new
from citymds.analysis.split_weights import weights_of_split
from citymds.arrays import Floats, Indices, NumbersLike
from citymds.data import sources
from citymds.data.dissimilarities import Dissimilarities
from citymds.data.features import Features
from citymds.data.labels import find_labels, is_counting, match_all_objects
from citymds.data.row_index import RowIndex
from citymds.data.settings import exponent, whole_number
from citymds.data.sources import Data
from citymds.data.subjects import Subjects
from citymds.data.validation import as_numbers, is_frame, round_off_at_zero
from citymds.errors import FitWarning, InputError, public
from citymds.formats.companions import LayoutLike, WeightsLike
from citymds.model.space import MAX_DIMS
from citymds.search.method import Method

if TYPE_CHECKING:
    from pandas import DataFrame

SAMPLED_LANDMARKS = 512  # of a table too long to be fitted as a matrix
_LIKE_THE_MAP = {1.0: "cityblock", np.inf: "chebyshev"}
_HELPERS = ("_source", "_known_rows", "_landmarks")

Table = NumbersLike | Dissimilarities | Subjects


@public
class MinkowskiMDS(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Multidimensional scaling whose map has Minkowski distances: by default, Euclidean ones.

    Parameters
    ----------
    n_components : int, default=2
        The map's dimensions, 1 to 10.
    p : float, default=2
        The exponent of the distances on the map, from 1 (city-block) to inf.
    metric : str, default="auto"
        The distance between rows of X, by SciPy's name, or "precomputed". "auto" is "cityblock" for p = 1,
        "chebyshev" for p = inf, and otherwise "euclidean".
    level : {"ratio", "interval", "spline", "ordinal"}, default="ratio"
        Whether the distances fit the dissimilarities, a line or a smooth curve through them, or their order.
        "nonmetric" and "nmds" are other names of "ordinal".
    ties : {"free", "tied"}, default="free"
        At the ordinal level, whether equal dissimilarities may be fitted differently.
    method : str or a method's settings, default="auto"
        The global search.
    time_limit : float, default=None
        Seconds of search. Without it the search stops by counted work, and is repeatable.
    random_state : int, RandomState, Generator or None, default=None
        An int is the `seed` of `citymds.fit`. With None one is drawn, and kept in `result_.seed`.
    n_jobs : int, default=None
        Threads. None is 1 outside a `joblib.parallel_config`, and -1 is all cores. The result is the same.
    verbose : int, default=0
        Above 0, show progress on standard error.

    Attributes
    ----------
    embedding_ : ndarray of shape (n_samples, n_components)
    stress_ : float
        The weighted sum of squared residuals over pairs.
    relative_error_ : float
        The stress, normalised to lie between 0 and 1.
    dissimilarity_matrix_ : ndarray of shape (n_samples, n_samples)
        The input's dissimilarities. For features it is computed when asked for.
    result_ : citymds.Result
        The whole result, for diagnostics, plots and reports.
    """

    def __init__(
        self,
        n_components: int = 2,
        p: float = 2,
        *,
        metric: str = "auto",
        level: str = "ratio",
        ties: str = "free",
        method: str | Method = "auto",
        time_limit: float | None = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.p = p
        self.metric = metric
        self.level = level
        self.ties = ties
        self.method = method
        self.time_limit = time_limit
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        return tags

    def get_metadata_routing(self) -> MetadataRequest:
        """`fit` and `transform` take different weights, so asking for one kind must not bring the other.

        scikit-learn refuses a pipeline whose two methods disagree about a name, unless one does not use it.
        """
        request = super().get_metadata_routing()
        methods = request.fit, request.transform
        for method, other in (methods, methods[::-1]):
            if other.requests.get("weights") and not method.requests["weights"]:
                method.add_request(param="weights", alias=UNUSED)
        return request

    def fit(
        self,
        X: Table,
        y: object = None,
        *,
        weights: WeightsLike | None = None,
        init: LayoutLike | None = None,
    ) -> Self:
        """Find the map. NaN in X is a missing value or pair; `weights` is (n, n); `init` is a layout."""
        dims, p = whole_number("n_components", self.n_components, 1, MAX_DIMS), exponent(self.p)
        precomputed = self.metric == "precomputed"
        given, X = X, self._as_array(X)
        # `transform` reads a table of features again, so that must not be the caller's to change.
        table = self._validate(X, reset=True, ensure_min_samples=2, copy=not precomputed)
        data: Data
        if isinstance(given, Dissimilarities | Subjects):
            data = given
        elif precomputed:
            data = Dissimilarities(X if is_frame(X) else table)
        else:
            metric = _LIKE_THE_MAP.get(p, "euclidean") if self.metric == "auto" else self.metric
            data = Features(table, metric, labels=_row_labels(X) if is_frame(X) else None)
            _warn_of_distance_matrix(table, metric)
        if weights is not None:
            weights = weights_of_split(weights, len(data))
        result = fitting.fit(
            data,
            dims,
            p=p,
            method=self.method,
            weights=weights,
            level=self.level,
            ties=self.ties,
            init=init,
            seed=self._seed(),
            jobs=self._jobs(),
            time_limit=self.time_limit,
            progress=bool(self.verbose),
        )
        self.result_, self.embedding_ = result, result.coordinates
        self.stress_, self.relative_error_ = result.stress, result.relative_error
        self._data, self._table, self._n_features_out = data, table, dims
        self._columns = _column_order(X, data.labels) if precomputed and is_frame(X) else slice(None)
        self._derive_helpers()
        return self

    def fit_transform(
        self,
        X: Table,
        y: object = None,
        *,
        weights: WeightsLike | None = None,
        init: LayoutLike | None = None,
    ) -> Floats:
        """Find the map, and return `embedding_`."""
        return self.fit(X, weights=weights, init=init).embedding_.copy()

    def transform(self, X: Table, *, weights: NumbersLike | None = None) -> Floats:
        """Place each row on the fixed map, independently of the others.

        With metric="precomputed", X holds the dissimilarities to the fitted objects, a column for each.
        `weights` has the shape (rows, fitted objects). Without it, a row that was fitted keeps its place.
        """
        check_is_fitted(self)
        landmarks, new = self._landmarks, self._as_array(X)
        order = self._order_as_fitted(new)
        if order is not None and is_frame(new):
            new = new.iloc[:, order].set_axis(getattr(self, "feature_names_in_", range(len(order))), axis=1)
        table = self._validate(new, reset=False)
        given = None if weights is None else self._new_weights(weights, len(table), order)

        def rows(objects: Indices) -> tuple[Floats, Floats | None]:
            delta = self._source.from_new(table[objects][:, self._columns], landmarks)
            return delta, None if given is None else given[objects][:, landmarks]

        known = self._known_rows.find(table) if weights is None else np.full(len(table), -1)
        placed, unknown = self.embedding_[known], np.flatnonzero(known < 0)
        placed[unknown] = place_new(self.result_, landmarks, rows, unknown, self._jobs())
        return placed

    @property
    def dissimilarity_matrix_(self) -> Floats:
        check_is_fitted(self)
        try:
            return self._source.matrix()
        except InputError as error:  # `hasattr`, and so scikit-learn, expects this type
            raise AttributeError(f"there is no dissimilarity_matrix_: {error}") from None

    def __getstate__(self) -> dict[str, object]:
        """Without the helpers, so that a pickle names only public classes."""
        return {name: value for name, value in super().__getstate__().items() if name not in _HELPERS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_placer" in state:  # of release 0.1.0, whose helpers arrive as plain namespaces
            state = state | {"_table": vars(state["_known_rows"])["_table"]}
            del state["_placer"]
        super().__setstate__(state)
        if "_data" in state:
            self._derive_helpers()

    def _derive_helpers(self) -> None:
        self._source, self._known_rows = sources.source_of(self._data), RowIndex(self._table)
        size = self._source.size
        self._landmarks = np.arange(size)
        if self._source.pair_cost and size > sources.MAX_TABULATED_FEATURES:
            self._landmarks = np.random.default_rng(self.result_.seed).choice(
                size, SAMPLED_LANDMARKS, replace=False
            )

    def _as_array(self, X: Table) -> NumbersLike:
        if not isinstance(X, Dissimilarities | Subjects):
            return X
        if self.metric != "precomputed":
            raise InputError(f"X holds dissimilarities, so set metric='precomputed', not {self.metric!r}")
        return sources.as_matrix(X).matrix

    def _validate(self, X: NumbersLike, **options: int) -> Floats:
        table: Floats = validate_data(
            self, X, dtype=np.float64, order="C", ensure_all_finite="allow-nan", **options
        )
        if self.metric == "precomputed":
            # Round-off may leave a zero just below zero.
            lowest = np.fmin.reduce(table, axis=None)
            if lowest < 0 and lowest < -round_off_at_zero(table):
                check_non_negative(np.array([lowest]), f"{type(self).__name__} with metric='precomputed'")
        return table

    def _order_as_fitted(self, X: NumbersLike) -> Indices | None:
        """The columns of a precomputed frame that names the objects, in the order of the fitted matrix."""
        if not (self.metric == "precomputed" and is_frame(X) and self._data.labelled):
            return None
        found = find_labels(self._data.labels, list(map(str, X.columns)))
        if found.min() < 0 or len(found) != X.shape[1]:
            return None
        return found[np.argsort(np.arange(len(found))[self._columns])]

    def _new_weights(self, weights: NumbersLike, rows: int, order: Indices | None) -> Floats:
        """With a column for each object, in the map's order. An array follows the columns of X."""
        values, shape = as_numbers(weights, "weights"), (rows, len(self._data))
        if values.shape != shape:
            raise InputError(
                f"the weights must have the shape {shape}, rows by fitted objects, not {values.shape}"
            )
        if not (values.min() >= 0 and values.max() < np.inf):
            raise InputError("the weights must be finite and not negative")
        if is_frame(weights) and self._data.labelled:
            found = find_labels(self._data.labels, names := list(map(str, weights.columns)))
            if found.min() >= 0 or not is_counting(names):
                return values[:, match_all_objects(self._data.labels, names, "weights")]
        return (values if order is None else values[:, order])[:, self._columns]

    def _seed(self) -> int | None:
        state = self.random_state
        if isinstance(state, np.random.RandomState | np.random.Generator):
            return int.from_bytes(state.bytes(4), "little")
        return None if state is None else whole_number("random_state", state, 0)

    def _jobs(self) -> int:
        from joblib import effective_n_jobs

        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or self.n_jobs == 0):
            raise InputError(f"n_jobs must be None or a whole number other than 0, not {self.n_jobs!r}")
        return min(int(effective_n_jobs(self.n_jobs)), fitting.MAX_JOBS)


@public
class CityBlockMDS(MinkowskiMDS):
    """Multidimensional scaling whose map has city-block distances: `MinkowskiMDS` with p = 1.

    It has the same attributes, and the same parameters but for `p`. `metric` is "cityblock" by default.
    """

    p = 1

    def __init__(
        self,
        n_components: int = 2,
        *,
        metric: str = "cityblock",
        level: str = "ratio",
        ties: str = "free",
        method: str | Method = "auto",
        time_limit: float | None = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_components = n_components
        self.metric = metric
        self.level = level
        self.ties = ties
        self.method = method
        self.time_limit = time_limit
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose


def _row_labels(frame: "DataFrame") -> list[str] | None:
    """A resampled frame repeats its index, and is as good as an array."""
    labels = [str(label) for label in frame.index]
    return labels if len({label.strip() for label in labels} - {""}) == len(labels) else None


def _column_order(frame: "DataFrame", labels: tuple[str, ...]) -> Indices | slice:
    """Where each object's column is, in a frame whose columns may be in another order than its rows."""
    found = find_labels(labels, list(map(str, frame.columns)))
    return slice(None) if found.min() < 0 else found


def _warn_of_distance_matrix(table: Floats, metric: str) -> None:
    if table.shape[0] != table.shape[1]:
        return
    hollow = not (np.abs(table.diagonal()) > round_off_at_zero(table)).any()
    if hollow or np.allclose(table, table.T, atol=0, equal_nan=True):
        warnings.warn(
            "X is a square matrix that looks like dissimilarities, but its rows are taken as features and "
            f"compared by metric={metric!r}. To map the dissimilarities themselves, set metric='precomputed'",
            FitWarning,
            stacklevel=3,
        )
