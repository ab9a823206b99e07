"""Pairs that are written as one word, such as ash-birch: in a header, or down a column."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from citymds.data.column_roles import MOST_CANDIDATES, SAMPLED_ROWS
from citymds.formats.numbers import Cell
from citymds.formats.options import ReadOptions
from citymds.formats.regions import Region
from citymds.formats.tables import check_lengths

JoinedPairs = dict[int, tuple[str, str]]  # by the place of the word

_JOINTS = [
    re.compile(joint)
    for joint in (
        r"(?i)[ _.-]+(?:vs?|versus|x|and|to)[ _.-]+",
        r"\s+[-–—/]\s+",
        r"__|--",
        *(rf"\s*[{marks}]\s*" for marks in ("-–—", "/|:;,&+~×", "_", ".", " ")),
    )
]
_PREFIX = re.compile(r"[^\W_]+[_.: ]+")


def headed_pairs(region: Region) -> JoinedPairs:
    """The columns whose headers name a pair."""
    if region.header is None or region.may_be_matrix:  # its labels may hold a hyphen
        return {}
    return _pairs_among(region.column_names())


def with_pairs_parted(region: Region, options: ReadOptions) -> tuple[Region, ReadOptions]:
    """If one column alone names the pairs, the table with their second labels in a new last column."""
    if region.may_be_matrix:
        return region, options
    top = replace(region, body=region.body[:SAMPLED_ROWS])
    words = {at: sorted(set(top.column(at)) - {""}) for at in region.text_columns[:MOST_CANDIDATES]}
    joined = {at: pairs for at, own in words.items() if 2 * len(pairs := _pairs_among(own)) > len(own)}
    if len(joined) != 1:
        return region, options
    ((column, pairs),) = joined.items()
    labels = {label for pair in pairs.values() for label in pair}
    others = [set(own) for at, own in words.items() if at != column]
    if any((len(own) > 1 and own <= labels) or own.intersection(words[column]) for own in others):
        return region, options  # the labels have columns of their own as well, or these words are the labels
    check_lengths(region, [column], column)
    spellings, codes = region.grid.coded(region.body, column)
    pairs, names = _pairs_among(spellings), region.column_names()
    strays = [at for at, spelling in enumerate(spellings) if spelling and at not in pairs]
    region.refuse_rows(
        np.isin(codes, strays), column, "does not name a pair of the objects that the others name"
    )

    def parted(row: int, cells: list[Cell]) -> list[Cell]:
        if row == region.header:
            return [*names, ""]
        if row in region.body:
            cells = cells[: len(names)] + [""] * (len(names) + 1 - min(len(cells), len(names)))
            cells[column], cells[-1] = pairs.get(codes[row - region.body.start], ("", ""))
        return cells

    numbers = (column - region.left + 1, len(names) - region.left + 1)
    return replace(region, grid=region.grid.rewritten(parted)), replace(options, pair_columns=numbers)


def _pairs_among(words: list[str]) -> JoinedPairs:
    """None, unless the pairs link their objects closely."""
    names = {at: word for at, word in enumerate(words) if word}
    if len(names) < 3:
        return {}
    return max((_linked(spelling, joint) for spelling in _spellings(names) for joint in _JOINTS), key=len)


def _spellings(names: dict[int, str]) -> Iterator[dict[int, str]]:
    """As they are, and without what most have around the pair, as in sim_a_b or "How unlike? [a - b]"."""
    yield names
    prefixes = Counter(match[0] for name in names.values() if (match := _PREFIX.match(name)))
    surroundings = {(prefix, "") for prefix, _ in prefixes.most_common(1)}
    middle = list(names.values())[len(names) // 4 :][: max(3, len(names) // 2)]
    # Letters that they share may be the labels' own, unless they are R's X before a number.
    before = re.sub(r"(?!^X$)[^\W_]+$", "", _shared_start(middle))
    after = re.sub(r"^[^\W_]+", "", _shared_start([name[::-1] for name in middle])[::-1])
    for prefix, suffix in sorted({*surroundings, (before, after)} - {("", "")}):
        yield {
            at: name.removeprefix(prefix).removesuffix(suffix)
            for at, name in names.items()
            if name.startswith(prefix) and name.endswith(suffix)
        }


def _shared_start(names: list[str]) -> str:
    return "".join(same[0] for same in takewhile(lambda letters: len(set(letters)) == 1, zip(*names)))


def _linked(names: dict[int, str], joint: re.Pattern[str]) -> JoinedPairs:
    splits = {
        at: [(name[: cut.start()], name[cut.end() :]) for cut in joint.finditer(name)]
        for at, name in names.items()
    }
    uses = Counter(label for ways in splits.values() for way in ways for label in set(way) if label)
    # Where a label holds the joint itself, the right cut is the one whose two sides come up elsewhere.
    pairs = {
        at: max(ways, key=lambda way: min(uses[way[0]], uses[way[1]])) for at, ways in splits.items() if ways
    }
    uses = Counter(label for pair in pairs.values() for label in set(pair) if label)
    core = {at: pair for at, pair in pairs.items() if min(uses[pair[0]], uses[pair[1]]) > 1}
    partners: dict[str, set[str]] = {}
    for first, second in core.values():
        partners.setdefault(first, set()).add(second)
        partners.setdefault(second, set()).add(first)
    # Variables such as sepal_length and petal_width close no triangle.
    closed = sum(
        bool(partners[first] & partners[second] - {first, second}) for first, second in core.values()
    )
    return core if 2 * closed > len(core) else {}
