"""Laying one layout over another by the only moves that keep city-block distances."""

from typing import Any

import numpy as np

from citymds.arrays import Floats
from citymds.errors import InputError
from citymds.result import Result


def align(layout: Any, reference: Any) -> Floats:
    """`layout`, shifted, mirrored and with its axes swapped to lie closest to `reference` in least squares.

    Each is a Result, a DataFrame or an (n, dims) array. Where both have labels, objects are matched by
    label. An object that either lacks, or holds as NaN, has no say. The rows keep the order of `layout`.
    """
    from scipy.optimize import linear_sum_assignment

    moving, fixed = _coordinates(layout, "layout"), _coordinates(reference, "reference")
    if moving.shape[1] != fixed.shape[1]:
        raise InputError(f"the layout has {moving.shape[1]} axes and the reference has {fixed.shape[1]}")
    fixed = _in_order(fixed, _labels(reference), _labels(layout))
    if len(moving) != len(fixed):
        raise InputError(f"the layout has {len(moving)} objects and the reference has {len(fixed)}")
    shared = ~(np.isnan(moving).any(axis=1) | np.isnan(fixed).any(axis=1))
    if not shared.any():
        raise InputError("the layout and the reference have no object in common")

    moving_centre, moving_shape = _centre(moving[shared])
    fixed_centre, fixed_shape = _centre(fixed[shared])
    # The squared distance is a constant less twice the signed products of the paired axes,
    # so the best of all dims! · 2^dims symmetries is a linear assignment.
    products = fixed_shape.T @ moving_shape
    targets, sources = linear_sum_assignment(np.abs(products), maximize=True)
    signs = np.where(products[targets, sources] < 0, -1.0, 1.0)
    return np.ascontiguousarray((moving - moving_centre)[:, sources] * signs + fixed_centre)


def _coordinates(layout: Any, name: str) -> Floats:
    try:
        values = np.asarray(layout.coordinates if isinstance(layout, Result) else layout, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"the {name} is neither a Result nor an array of numbers") from None
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"the {name} must have the shape (objects, axes), not {values.shape}")
    if np.isinf(values).any():
        raise InputError(f"the {name} has an infinite coordinate")
    return values


def _labels(layout: Any) -> tuple[str, ...] | None:
    if isinstance(layout, Result):
        return layout.labels
    return tuple(map(str, layout.index)) if hasattr(layout, "to_numpy") and hasattr(layout, "index") else None


def _in_order(values: Floats, labels: tuple[str, ...] | None, wanted: tuple[str, ...] | None) -> Floats:
    if labels is None or wanted is None or labels == wanted:
        return values
    row_of = {label: row for row, label in enumerate(labels)}
    differently_named = len(labels) == len(wanted) and row_of.keys() != set(wanted)
    if differently_named and (_counts_rows(labels) or _counts_rows(wanted)):
        return values
    if len(row_of) < len(labels):
        raise InputError("the reference repeats a label, so its objects cannot be matched")
    rows = np.array([row_of.get(label, -1) for label in wanted])
    return np.where(rows[:, None] < 0, np.nan, values[rows])


def _counts_rows(labels: tuple[str, ...]) -> bool:
    """Such labels stand in for none: pandas counts from 0, and citymds from 1."""
    return any(all(label == str(row) for row, label in enumerate(labels, start)) for start in (0, 1))


def _centre(values: Floats) -> tuple[Floats, Floats]:
    """The mean, and the deviations from it in units where their products neither overflow nor vanish."""
    unit = np.abs(values).max() or 1.0
    scaled = values / unit
    mean = scaled.mean(axis=0)
    return mean * unit, scaled - mean
