"""What every shape of pairs is read into, before its values are checked."""

from collections.abc import Sequence
from typing import NamedTuple

from citymds.arrays import Floats


class Squares(NamedTuple):
    values: Floats  # writable: (n, n), or (subjects, n, n) for subjects' judgements, even one subject's
    labels: Sequence[str] | None
    subjects: Sequence[str] | None = None
    listed: bool = False  # from a list of pairs, which need not name every object of the study


def distinct_names(names: Sequence[str]) -> list[str] | None:
    return list(names) if all(names) and len(set(names)) == len(names) else None
