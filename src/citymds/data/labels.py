"""The objects' labels, and the one rule by which two lists of them are matched."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from citymds.arrays import Indices
from citymds.data.text import listed, quoted
from citymds.errors import InputError


def as_labels(labels: Iterable[object], count: int, noun: str = "object") -> tuple[str, ...]:
    if isinstance(labels, str) or not hasattr(labels, "__iter__"):
        raise InputError(f"labels must be a sequence with one name for each {noun}, not {quoted(labels)}")
    names = tuple(map(str, labels))
    if len(names) != count:
        raise InputError(f"there are {len(names):,} labels for {count:,} {noun}s")
    _refuse_repeats(names)
    return names


def find_labels(wanted: Sequence[str], offered: Sequence[str]) -> Indices:
    """Where each wanted label is among those offered, or -1.

    An exact match comes first. Failing that, padding, case and the encoding of accents do not count.
    """
    places = {label: at for at, label in enumerate(offered)}
    order = np.array([places.get(label, -1) for label in wanted], dtype=np.int64)
    if order.min(initial=0) < 0:
        taken = set(order.tolist())
        loose = {loosely(label): at for at, label in enumerate(offered) if at not in taken}
        for at in np.flatnonzero(order < 0).tolist():
            order[at] = loose.pop(loosely(wanted[at]), -1)
    return order


def match_objects(wanted: Sequence[str], offered: Sequence[str], *, expect_gaps: bool = False) -> Indices:
    """Each wanted object's row among those offered, or -1: by label, unless one side only counts its rows.

    A count from 1 may also be real labels, of which the other side lacks some. Where such gaps are expected,
    it is taken so as soon as one label is found.
    """
    order = find_labels(wanted, offered)
    one_to_one = order.min(initial=0) >= 0 and np.bincount(order).max(initial=0) <= 1
    if len(wanted) == len(offered) and not one_to_one:
        counts = [labels for labels in (wanted, offered) if is_counting(labels)]
        may_be_labels = expect_gaps and order.max() >= 0 and all(labels[0] == "1" for labels in counts)
        if counts and not may_be_labels:
            return np.arange(len(wanted))
    if len(set(offered)) < len(offered):
        used = {offered[at] for at in order.tolist() if at >= 0}
        _refuse_repeats([label for label in offered if label in used])
    return order


def match_all_objects(wanted: Sequence[str], offered: Sequence[str], noun: str) -> Indices:
    """As `match_objects`, where the `noun` must hold every object."""
    order = match_objects(wanted, offered)
    if order.min() < 0:
        absent = listed([label for label, at in zip(wanted, order) if at < 0])
        raise InputError(f"the labels of the {noun} do not match the data: there is no {absent}")
    return order


def rows_named(names: Iterable[object], labels: Sequence[str]) -> Indices:
    """The rows of objects that the user asks for by name."""
    wanted = list(map(str, names))
    rows = find_labels(wanted, labels)
    if rows.min(initial=0) < 0:
        raise InputError(f"the map has no object {quoted(wanted[int(rows.argmin())])}")
    return rows


def is_counting(labels: Sequence[str]) -> bool:
    """Are these 0, 1, 2, ... or 1, 2, 3, ..., as pandas and citymds name objects that have no labels?"""
    start = 1 if "1" in labels[:1] else 0
    return all(label == str(number) for number, label in enumerate(labels, start))


def loosely(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def _refuse_repeats(labels: Sequence[str]) -> None:
    if len(set(labels)) < len(labels):
        raise InputError(f"the label {quoted(Counter(labels).most_common(1)[0][0])} is repeated")
