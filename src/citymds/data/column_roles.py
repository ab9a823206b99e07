"""Which columns of a list name the pairs, the subjects and the values. Files and DataFrames both ask here.

Names and contents both count. Whatever they leave open is a doubt, which names the candidates and the flag.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np

from citymds.arrays import Floats, Indices
from citymds.data.column_names import Meaning, are_twins, meaning_of, subject_stem, words_of
from citymds.data.text import listed, quoted
from citymds.errors import InputError

Role = Literal["dissimilarities", "similarities", "weights", "values"]

SAMPLED_ROWS = 2000
MOST_COLUMNS = 200  # that are looked at, unless a flag names one
MOST_CANDIDATES = 16  # for the labels, of text and of numbers each
TOO_FEW_COLUMNS = "a pair list needs three columns: two labels and a value"
_MEASURES = ("dissimilarities", "similarities", "weights", "values")
_RELATION = re.compile(r"['\"]?[<>=~≤≥]{1,2}['\"]?")
_VAGUE_NAMES = ("", "id", "name", "s", "code", "var", "l")  # the last two are of R's melt
_BY_NAME, _UNNAMED, _UNLIKELY = 2, 4, 6  # ranks of a column as the values


@dataclass(eq=False)
class Column:
    """A sample of a column's cells: the same rows in every column."""

    place: int
    name: str
    number: int  # from 1, as the user counts
    cells: list[str]
    values: Floats  # NaN for all but numbers
    is_text: bool

    @cached_property
    def meaning(self) -> Meaning | None:
        return meaning_of(self.name)

    @cached_property
    def labels(self) -> set[str]:
        return set(self.cells) - {""}

    @cached_property
    def numbers(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    @property
    def may_be_labels(self) -> bool:
        whole = len(self.numbers) and np.isfinite(self.numbers).all() and not (self.numbers % 1).any()
        return self.is_text or bool(whole)

    @property
    def holds_relations(self) -> bool:
        """As databases of affinities have beside each value."""
        return self.is_text and bool(self.labels) and all(_RELATION.fullmatch(label) for label in self.labels)

    @property
    def counts_rows(self) -> bool:
        steps = np.diff(self.values[: SAMPLED_ROWS // 2])
        return len(steps) > 1 and bool((steps == 1).all())

    @property
    def title(self) -> str:
        return self.name or str(self.number)


@dataclass
class Roles:
    first: Column
    second: Column
    value: Column
    subject: Column | None = None
    by_subject: Sequence[Column] = ()  # the values, if each subject has a column; `value` is then the first
    has_trials: bool = False  # a pair may then come up more than once
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    on_repeats: str = ""  # advice, should the repeats of a pair conflict


def sampled_rows(count: int) -> Indices:
    """The first rows, and a spread of the rest. Its steps are uneven, since lists repeat with a period."""
    if count <= SAMPLED_ROWS:
        return np.arange(count)
    later = np.random.default_rng(0).integers(SAMPLED_ROWS // 2, count, SAMPLED_ROWS // 2)
    return np.union1d(np.arange(SAMPLED_ROWS // 2), later)


def shared_share(first: Column, second: Column) -> float:
    """Of the labels of the column that has fewer."""
    return len(first.labels & second.labels) / max(1, min(len(first.labels), len(second.labels)))


def named_as_pair(first: Column, second: Column, columns: Sequence[Column]) -> bool:
    """Not so v1 and v2 beside v3, nor the numbers that head a matrix."""
    if not are_twins(first.name, second.name) or not words_of(first.name):
        return False
    alike = sum(words_of(column.name) == words_of(first.name) for column in columns)
    lettered = {"a", "b", "c"} <= {column.name.lower() for column in columns} or first.name.lower() == "x"
    return alike <= 2 and (first.is_text or not lettered)


def likely_pairs(columns: Sequence[Column], *, of_objects: bool = True) -> list[tuple[Column, Column]]:
    """The couples of columns that may name the pairs, likeliest first. Unless `of_objects`, one names variables."""
    texts = [column for column in columns if column.is_text and not column.holds_relations]
    numbers = [column for column in columns if column.may_be_labels and not column.is_text]
    numbers = [column for column in numbers if not (column.counts_rows and len(columns) > 3)]
    candidates = sorted(texts[:MOST_CANDIDATES] + numbers[:MOST_CANDIDATES], key=lambda column: column.place)
    last_number = max((column.place for column in columns if len(column.numbers)), default=-1)

    def score(pair: tuple[Column, Column]) -> tuple[float, int]:
        first, second = pair
        twins, shared = named_as_pair(first, second, columns), shared_share(first, second) * of_objects
        points = 4.0 * twins + 2 * (shared > 0) + 0.25 * (columns.index(second) == columns.index(first) + 1)
        if first.is_text and second.is_text:
            points += 3 + 2 * (shared > 0)
        elif not twins:
            points += _filled_share(first, second) * of_objects + (first.is_text or second.is_text) * (
                not of_objects
            )
            points -= 3 * (second.place == last_number and not second.is_text)
        points -= 3 * sum(column.meaning is not None and not twins for column in pair)
        if len(first.cells) > 2:  # a constant, such as a unit; but one object may have met all others
            weight = 0.5 if of_objects and first.is_text and second.is_text else 2.0
            points -= weight * sum(len(column.labels) == 1 for column in pair)
        if first.is_text and second.is_text and not shared:
            points += _crossed_share(first, second)
        return points, len(first.labels | second.labels) if twins or (shared and first.is_text) else 0

    return sorted(combinations(candidates, 2), key=score, reverse=True)


def assign_roles(
    columns: Sequence[Column],
    role: Role,
    pair: tuple[Column, Column] | None = None,
    value: Column | None = None,
    subject: Column | None = None,
) -> Roles:
    """The columns that are given keep their roles. With the role "values", this is a long table of features."""
    doubts: list[str] = []
    free = [column for column in columns if column not in (value, subject, *(pair or ()))]
    pair = pair or _choose_pair(free, role != "values", doubts)
    free = [column for column in free if column not in pair]
    doubts += [
        f"column {_named(column)} marks some values as mere bounds, but they are taken as they stand"
        for column in free
        if column.holds_relations and re.search("[<>≤≥]", "".join(column.labels))
    ]
    groups: list[Column] = []
    if role not in ("values", "weights"):
        if value is None and subject is None and (by_subject := _subjects_side_by_side(free)):
            return Roles(*pair, by_subject[0], by_subject=by_subject, has_trials=True, doubts=doubts)
        has_value = value is not None or any(column.meaning in _MEASURES for column in free)
        groups = _splitting_repeats(pair, free, has_value)
        subject = subject or _choose_subject(free, groups, doubts)
    free = [column for column in free if column is not subject]
    notes: list[str] = []
    roles = Roles(
        *pair, value or _choose_value(free, pair, role, doubts, notes), subject, doubts=doubts, notes=notes
    )
    roles.has_trials = subject is not None or any(
        column.name.lower().startswith(("trial", "rep")) and column.meaning == "trials" for column in free
    )
    if groups := [column for column in groups if column is not roles.value]:
        roles.on_repeats = f"If column {_named(groups[0])} tells the subjects apart, use --subject-column"
        if subject is None and roles.has_trials and groups[0].meaning is None:
            doubts.append(f"all rows are taken as one subject's. {roles.on_repeats}")
    return roles


def _choose_pair(columns: Sequence[Column], of_objects: bool, doubts: list[str]) -> tuple[Column, Column]:
    if not (ranked := likely_pairs(columns, of_objects=of_objects)):
        if len(columns) < 2:
            raise InputError(TOO_FEW_COLUMNS)
        return columns[0], columns[1]
    best, last = ranked[0], [column for column in columns if len(column.numbers)][-1:]

    def is_rival(first: Column, second: Column) -> bool:
        if not of_objects:
            return all(column.is_text and len(column.labels) > 1 for column in (first, second))
        if len(first.labels | second.labels) < len(best[0].labels | best[1].labels) and best[0].is_text:
            return False  # such as the objects' categories
        if are_twins(best[0].name, best[1].name) or best[0].is_text:
            alike = named_as_pair(first, second, columns) or (first.is_text and second.is_text)
            return alike and first.is_text == best[0].is_text and shared_share(first, second) > 0
        return (
            first.meaning is second.meaning is None
            and second not in last
            and _filled_share(first, second) > 0.9 * _filled_share(*best)
        )

    if rivals := [f"{first.title},{second.title}" for first, second in ranked[1:] if is_rival(first, second)]:
        doubts.append(
            f"the {'pairs' if of_objects else 'objects and variables'} are those of columns {_named(best[0])} and "
            f"{_named(best[1])}, but could be those of {listed(rivals)}: --pair-columns chooses"
        )
    return best


def _filled_share(first: Column, second: Column) -> float:
    """Of all pairs of the labels, how many come up. An object seldom meets itself more often than any other."""
    met = [frozenset(pair) for pair in zip(first.cells, second.cells)]
    count, selves = len(first.labels | second.labels), sum(len(pair) == 1 for pair in met)
    filled = len({pair for pair in met if len(pair) == 2}) / max(1, min(len(met), count * (count - 1) // 2))
    whole_diagonal = len({pair for pair in met if len(pair) == 1}) == count
    return filled * (1.0 if not selves or whole_diagonal else 0.5) * (shared_share(first, second) > 0)


def _crossed_share(first: Column, second: Column) -> float:
    """1 if each label of one meets each of the other, in just one row: as ligands and receptors do."""
    met = len(set(zip(first.cells, second.cells)))
    return met / len(first.cells) * min(1.0, met / max(1, len(first.labels) * len(second.labels)))


def _subjects_side_by_side(columns: Sequence[Column]) -> list[Column]:
    """Columns such as rater1, rater2, ..., unless another is named as the values."""
    numbered = [column for column in columns if subject_stem(column.name) and not column.is_text]
    stems = {subject_stem(column.name) or "" for column in numbered}
    if len(stems) != 1 or any(column.meaning in _MEASURES for column in columns):
        return []
    return numbered if len(numbered) > 1 + (len(stems.pop()) == 1) else []


def _splitting_repeats(
    pair: tuple[Column, Column], columns: Sequence[Column], has_value: bool
) -> list[Column]:
    """The columns that part the rows into a few groups, within which the pairs repeat much less."""
    met = list(zip(pair[0].cells, pair[1].cells))
    if len(set(map(frozenset, met))) > 0.95 * len(met):
        return []
    measures = [column for column in columns if len(column.numbers) and column.meaning != "subjects"]
    return [
        column
        for column in columns
        if column.may_be_labels
        and column.meaning in (None, "subjects", "trials")
        and 1 < len(column.labels) <= len(met) / 2
        and (column.is_text or has_value or column not in measures[-1:])
        and len(met) - len(set(zip(column.cells, met))) <= (len(met) - len(set(met))) / 2
        and len(set(met)) < len(met)
    ]


def _choose_subject(columns: Sequence[Column], groups: Sequence[Column], doubts: list[str]) -> Column | None:
    if named := [
        column
        for column in columns
        if column.meaning == "subjects" and column.labels and not subject_stem(column.name)
    ]:
        best = max(named, key=lambda column: len(column.labels))
        if rivals := [
            other for other in named if len(set(zip(best.cells, other.cells))) > len(set(other.cells)) > 1
        ]:
            others = listed([other.title for other in rivals])
            doubts.append(
                f"the subjects are those of column {_named(best)}, and not {others}: --subject-column chooses"
            )
        return best
    # A column with a name of its own, such as "gene" or "condition", is not taken for subjects unasked.
    unnamed = [column for column in groups if " ".join(words_of(column.name)) in _VAGUE_NAMES]
    if unnamed:
        doubts.append(
            f"column {_named(unnamed[0])} is taken to name the subjects: --subject-column chooses another"
        )
    return next(iter(unnamed), None)


def _choose_value(
    columns: Sequence[Column], pair: tuple[Column, Column], role: Role, doubts: list[str], notes: list[str]
) -> Column:
    ordered = sorted(
        columns, key=lambda column: (column.place < pair[1].place, abs(column.place - pair[1].place))
    )
    numeric = [
        column
        for column in ordered
        if column.meaning in _MEASURES or (len(column.numbers) and not column.is_text)
    ]
    if not (candidates := [column for column in numeric if column.labels] or numeric or ordered):
        raise InputError("the pairs have no column of values")
    ranks = [_rank(column, role) for column in candidates]
    rank, best = min(ranks), candidates[ranks.index(min(ranks))]
    rivals = [
        column
        for column, other in zip(candidates, ranks)
        if other == rank or (rank > _BY_NAME + 0.5 and other < _UNLIKELY)
    ]
    said = f"the {role} are those of column {_named(best)}"
    way_on = "to choose another, name it 'weight'" if role == "weights" else "--value-column sets another"
    if len(rivals) > 1 or (rank >= _UNLIKELY and len(candidates) > 1):
        doubts.append(f"{said}, among {listed([column.title for column in candidates], 12)}: {way_on}")
    elif best.meaning in ("trials", "asides") and role != "values":
        doubts.append(f"{said}, whose name suggests something else: there is no other column of numbers")
    elif len(candidates) > 1:
        notes.append(f"{said} ({way_on})")
    if (
        len(candidates) > 1
        and role != "weights"
        and any(column.meaning == "weights" for column in candidates)
    ):
        notes.append("its weights count only if the file is also given as --weights")
    return best


def _rank(column: Column, role: Role) -> float:
    """Lowest is best. Weights are never the data beside another candidate, nor the data weights."""
    meaning, in_words = column.meaning, 0.5 * (column.is_text or not len(column.numbers))
    if role == "values" and words_of(column.name)[-1:] in (["count"], ["counts"], ["n"]):
        return _BY_NAME + 0.25
    if meaning == role != "values":
        return (len(words_of(column.name)) > 1) + in_words
    if meaning == "values":
        return _BY_NAME + in_words
    if meaning in _MEASURES:
        return (5 if "weights" in (meaning, role) else 3) + in_words
    constant = len(column.cells) > 2 and len(column.labels) == 1
    return _UNLIKELY + (meaning is not None) if meaning or constant or column.counts_rows else _UNNAMED


def _named(column: Column) -> str:
    return quoted(column.name) if column.name else str(column.number)
