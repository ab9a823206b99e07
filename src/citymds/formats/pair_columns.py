"""Whether a table is a list with a pair in each row, and the roles of its columns."""

import re
from dataclasses import replace

import numpy as np

from citymds.data.column_names import subject_stem
from citymds.data.column_roles import (
    MOST_COLUMNS,
    SAMPLED_ROWS,
    TOO_FEW_COLUMNS,
    Column,
    Role,
    Roles,
    assign_roles,
    likely_pairs,
    named_as_pair,
    sampled_rows,
    shared_share,
)
from citymds.data.subjects import MAX_SUBJECTS
from citymds.data.text import quoted
from citymds.errors import InputError
from citymds.formats.log import ReadingLog
from citymds.formats.numbers import MISSING, NUMBER, is_missing, is_number
from citymds.formats.options import ReadOptions
from citymds.formats.regions import Region

LONG_TABLE = "For a long table of objects, variables and values use --input features --shape pairs"


def list_roles(
    region: Region, role: Role, options: ReadOptions, log: ReadingLog
) -> tuple[Region, Roles] | None:
    """None if this is no list, unless a flag says that it is. The region may gain rows that were passed over."""
    certain = options.shape == "pairs" or bool(options.pair_columns) or options.subject_column is not None
    width, rows = region.right - region.left, len(region.body)
    if width < 3 and certain:
        raise InputError(TOO_FEW_COLUMNS)
    if not certain and (width < 3 or (width > max(12, rows / 3) and len(region.text_columns) < 2)):
        return None
    if not certain and abs(rows - width) <= 3 and width > MOST_COLUMNS:
        return None
    columns, flagged = _sampled_columns(region, options)
    pair = next(iter(likely_pairs(columns)), None) if not certain else None
    if not certain and (pair is None or not _names_pairs(region, pair, columns)):
        return None
    roles = assign_roles(columns, role, *flagged)
    if (whole := _with_all_rows(region, roles, options)) is not region:
        region, (columns, flagged) = whole, _sampled_columns(whole, options)
        roles = assign_roles(columns, role, *flagged)
    log.notes += roles.notes
    log.warnings += roles.doubts
    # Where the choice of columns was in doubt, that is the likeliest cause of any fault that follows.
    log.hint = ". ".join(doubt[0].upper() + doubt[1:] for doubt in roles.doubts)
    if not certain:
        _doubt_long_table(roles, columns, log)
    return region, roles


def _sampled_columns(
    region: Region, options: ReadOptions
) -> tuple[list[Column], tuple[tuple[Column, Column] | None, Column | None, Column | None]]:
    """The columns, and those that flags name as the pair, the values and the subjects."""
    wanted: list[tuple[str, str | int | None]] = [("--pair-columns", name) for name in options.pair_columns]
    wanted += [("--value-column", options.value_column), ("--subject-column", options.subject_column)]
    places = [None if name is None else region.find_column(name, flag) for flag, name in wanted]
    for (flag, name), place in zip(wanted, places):
        if place is not None and (place >= region.right or places.count(place) > 1):
            raise InputError(
                f"{flag}: the column {quoted(name)} {'is empty' if place >= region.right else 'has two roles'}"
            )
    grid, names, rows = region.grid, region.column_names(), sampled_rows(len(region.body))
    used = region.kinds[rows].any(axis=0) | np.array(list(map(bool, names[: region.right])))
    places_of_subjects = [at for at, name in enumerate(names[: region.right]) if subject_stem(name)]
    chosen = {
        *np.flatnonzero(used)[:MOST_COLUMNS].tolist(),
        *places_of_subjects[: MAX_SUBJECTS + 1],
        *(place for place in places if place is not None),
    }
    columns, lines = {}, (rows + region.body.start).tolist()
    for at in sorted(chosen):
        cells = [grid.text(row, at) for row in lines]
        values = np.array([grid.value(row, at) for row in lines])
        columns[at] = Column(at, names[at], at - region.left + 1, cells, values, at in region.text_columns)
    *pair, value, subject = (None if place is None else columns[place] for place in places)
    return list(columns.values()), (
        (pair[0], pair[1]) if pair and pair[0] and pair[1] else None,
        value,
        subject,
    )


def _names_pairs(region: Region, pair: tuple[Column, Column], columns: list[Column]) -> bool:
    """Do these two columns name pairs, and not start a matrix or a table?"""
    (first, second), named, rows = (column.labels for column in pair), set(region.names), len(region.body)
    if 2 < rows < len(region.names) and region.column(region.left) == region.names[-rows:]:
        return False  # a matrix, whatever its cells hold
    measured = any(column.meaning for column in columns if column not in pair)
    if not (pair[0].is_text or (measured and named_as_pair(*pair, columns))) and region.may_be_matrix:
        return False
    if len(first & named) > len(first) / 2 or len(second & named) > len(second) / 2:
        if pair[0].is_text and pair[1].is_text:
            return bool(first & second)  # or else it is a matrix, with groups beside its labels
    elif named_as_pair(*pair, columns) and (first & second or rows < 3 or pair[0].is_text):
        return any(len(column.numbers) for column in columns if column not in pair) or pair[0].is_text
    if not (pair[0].is_text and pair[1].is_text):
        return _has_numbered_pairs(region, pair, columns)
    # Names beside their groups could never connect all objects.
    apart = rows <= SAMPLED_ROWS and not first & second and min(len(first), len(second)) > 1
    grouped = len(first) != len(second) or region.right - region.left > 3
    return not (apart and grouped and rows in (len(first), len(second)))


def _has_numbered_pairs(region: Region, pair: tuple[Column, Column], columns: list[Column]) -> bool:
    (first, second), rows, width = (
        (column.labels for column in pair),
        len(region.body),
        region.right - region.left,
    )
    blank = np.mean([not cell for column in pair for cell in column.cells])
    if not first & second or blank > 0.05 or width > max(10, rows / 2):
        return False
    after = min(pair[1].place + 1, region.right - 1)
    words = any(not is_number(label) and not is_missing(label) for label in first & second)
    if words and np.isin(region.kinds[:SAMPLED_ROWS, after], (NUMBER, MISSING)).all():
        return True
    others = [column for column in columns if column not in pair]
    if not any(column.place > pair[1].place and not column.is_text for column in others):
        return False
    if any(column.is_text and len(column.labels) == len(column.cells) for column in others[:1]):
        return False  # a table, whose rows have names
    labels, pairs = first | second, set(map(frozenset, zip(pair[0].cells, pair[1].cells)))
    if rows > SAMPLED_ROWS:
        return width == 3 or 8 * rows > len(labels) ** 2
    numbers = sorted(int(label) for label in labels if label.isdecimal() and len(label) < 19)
    consecutive = len(numbers) == len(labels) and numbers[-1] - numbers[0] == len(labels) - 1
    return len(pairs) > len(labels) * (len(labels) - 1) / 4 or (
        consecutive and width == 3 and rows >= len(labels) - 1
    )


def _doubt_long_table(roles: Roles, columns: list[Column], log: ReadingLog) -> None:
    """Ligands by receptors would pass for pairs, though no ligand meets another."""
    first, second = roles.first, roles.second
    if shared_share(first, second) or min(len(first.labels), len(second.labels)) < 2:
        return
    said = f"no label of column {quoted(first.title)} comes up in column {quoted(second.title)}"
    if (
        first.name
        and roles.value.meaning not in ("dissimilarities", "similarities")
        and not named_as_pair(first, second, columns)
    ):
        raise InputError(
            f"{said}. {LONG_TABLE}; if these are pairs of objects all the same, --shape pairs alone"
        )
    log.warnings.append(f"{said}. {LONG_TABLE}")


def _with_all_rows(region: Region, roles: Roles, options: ReadOptions) -> Region:
    """Take back a header or a footnote that names an object: it is a faulty pair."""
    grid, body, header = region.grid, region.body, region.header
    pair, last = (roles.first.place, roles.second.place), replace(region, body=body[-SAMPLED_ROWS:])
    known = {*roles.first.labels, *roles.second.labels, *last.column(pair[0]), *last.column(pair[1])} - {""}

    def is_header(row: int) -> bool:
        return row >= 0 and len(grid.row_texts(row)) == region.right

    def is_pair(row: int) -> bool:
        cells = [grid.text(row, at) for at in (*pair, roles.value.place)]
        named = sum(cell in known for cell in cells[:2])
        may_head = row == header and (roles.value.meaning is not None or not is_header(row - 1))
        return (named > 0 and all(cells) and is_number(cells[2])) or (
            named == 2 and (is_missing(cells[2]) or bool(re.search(r"\d|^$", cells[2])) or not may_head)
        )

    while not options.has_header and body.start and is_pair(body.start - 1):
        body = range(body.start - 1, body.stop)
    if header is not None and header >= body.start:
        header = body.start - 1 if is_header(body.start - 1) else None
    numbered = len(body) > 1 and grid.row_texts(body.start)[-3:] == ["0", "1", "2"]
    if numbered and options.has_header is None and not is_number(grid.text(body.start + 1, pair[0])):
        header, body = body.start, body[1:]  # pandas numbers columns that have no names
    while body.stop < len(grid) and grid.text(body.stop, pair[0]) in known:
        body = range(body.start, body.stop + 1)
    return region if body == region.body else Region(grid, header, body)
