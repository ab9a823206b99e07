"""How closely one variable goes with the axes of a layout, and how often chance does as well."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats, Indices

FEWEST_OBJECTS = 3  # two points always correlate perfectly
SHUFFLES, FEWER_SHUFFLES, MANY_OBJECTS = 9999, 999, 200
MOST_TESTED = 5000  # of more objects a random sample is tested, which is as valid
FLAT, EQUAL = 1e-12, 1e-9


class Association(NamedTuple):
    """NaN stands for what is undefined."""

    by_axis: Floats  # Pearson's r, or the correlation ratio
    p_by_axis: Floats
    r_squared: float  # with all axes together
    p_value: float


def with_numbers(values: Floats, coordinates: Floats) -> Association:
    """R² is the share of the variable's variance that a plane over the map explains."""
    if len(values) < FEWEST_OBJECTS or values.min() == values.max():
        return _undefined(coordinates)

    def statistics(shuffled: Floats, layout: Floats) -> Floats:
        centred = shuffled - shuffled[0].mean()
        centred /= np.linalg.norm(centred[0]) or np.nan
        basis, sizes, _ = np.linalg.svd(layout - layout.mean(axis=0), full_matrices=False)
        basis = basis[:, sizes > FLAT]
        # A plane passes through so few points, whatever their values.
        whole = ((centred @ basis) ** 2).sum(axis=1) if 0 < basis.shape[1] < len(layout) - 1 else np.nan
        return np.column_stack([centred @ _unit_axes(layout), np.broadcast_to(whole, len(centred))])

    return _tested(statistics, values / np.abs(values).max(), coordinates)


def with_groups(names: list[str], coordinates: Floats) -> Association:
    """R² is the share of the map's variance that lies between the groups."""
    number_of = {name: number for number, name in enumerate(dict.fromkeys(names))}
    # Where most objects are a group of their own, as in a column of names, η is near 1 by construction.
    if not 2 <= len(number_of) <= len(names) / 2:
        return _undefined(coordinates)

    def statistics(shuffled: Indices, layout: Floats) -> Floats:
        present, groups = np.unique(shuffled, return_inverse=True)
        cells = (groups.reshape(shuffled.shape) + len(present) * np.arange(len(shuffled))[:, None]).ravel()
        sizes = np.bincount(cells[: len(layout)])
        sums = [np.bincount(cells, np.tile(axis, len(shuffled))) for axis in _unit_axes(layout).T]
        between = (np.reshape(sums, (-1, len(shuffled), len(present))) ** 2 / sizes).sum(axis=2).T
        variances = layout.var(axis=0)
        return np.column_stack(
            [np.sqrt(between), np.nan_to_num(between) @ variances / (variances.sum() or np.nan)]
        )

    return _tested(statistics, np.array([number_of[name] for name in names]), coordinates)


def steepest_rise(values: Floats, coordinates: Floats) -> Floats:
    """The unit vector along which the plane of `with_numbers` rises fastest."""
    centred = coordinates - coordinates.mean(axis=0)
    slopes = np.linalg.lstsq(centred / (np.abs(centred).max() or 1.0), values / np.abs(values).max())[0]
    return slopes / (np.linalg.norm(slopes) or 1.0)


def _tested(
    statistics: Callable[[np.ndarray, Floats], Floats], values: np.ndarray, coordinates: Floats
) -> Association:
    """`statistics` takes (shuffles, n) values, and gives a column for each axis and one for the whole map."""
    coordinates = coordinates / (np.abs(coordinates).max() or 1.0)
    found = np.clip(statistics(values[None], coordinates)[0], -1, 1)
    if len(values) > MOST_TESTED:
        rows = np.random.default_rng(0).choice(len(values), MOST_TESTED, replace=False)
        values, coordinates = values[rows], coordinates[rows]
    sizes = np.abs(statistics(values[_orders(len(values))], coordinates))
    p_values = np.where(np.isnan(sizes[0]), np.nan, np.mean(sizes >= sizes[0] - EQUAL, axis=0))
    return Association(found[:-1], p_values[:-1], float(found[-1]), float(p_values[-1]))


@lru_cache(maxsize=1)
def _orders(size: int) -> Indices:
    """The true order, and then the shuffles. They are always the same, so a p-value needs no seed."""
    orders = np.tile(np.arange(size), (1 + (SHUFFLES if size <= MANY_OBJECTS else FEWER_SHUFFLES), 1))
    np.random.default_rng(0).permuted(orders[1:], axis=1, out=orders[1:])
    return orders


def _unit_axes(layout: Floats) -> Floats:
    """Centred and of length 1; NaN for an axis that is flat but for round-off."""
    centred = layout - layout.mean(axis=0)
    return centred / np.where(np.ptp(layout, axis=0) > FLAT, np.linalg.norm(centred, axis=0), np.nan)


def _undefined(coordinates: Floats) -> Association:
    by_axis = np.full(coordinates.shape[1], np.nan)
    return Association(by_axis, by_axis.copy(), np.nan, np.nan)
