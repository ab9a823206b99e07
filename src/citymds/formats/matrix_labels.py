"""Which cells of a square or a triangle are labels. Where labels are numbers, the diagonal tells."""

import re
from dataclasses import dataclass, replace

import numpy as np

from citymds.data.labels import find_labels, is_counting
from citymds.data.text import listed, quoted
from citymds.data.validation import is_flat
from citymds.errors import InputError
from citymds.formats.log import ReadingLog
from citymds.formats.numbers import BLANK, NUMBER, TEXT
from citymds.formats.options import ReadOptions
from citymds.formats.regions import Region, has_leading_zeros

_SIDES = "say which sides have labels with --label-sides both, rows, columns or none"


@dataclass(frozen=True)
class MatrixParts:
    region: Region
    label_column: int | None
    columns: list[int]  # those of the values
    names: list[str]  # the header's labels for them; it may name more, or fewer


def parts_of(region: Region, options: ReadOptions, log: ReadingLog) -> MatrixParts:
    if options.has_header is None and len(region.body) > 1 and _starts_with_labels(region):
        region = region.with_header()
    label_column = _label_column(region, options.has_row_labels)
    named = set(region.names)
    others = [column for column in region.text_columns if column != label_column]
    labels = set() if label_column is None else set(region.column(label_column)) - {""}
    # A column that is headed by an object's name is that object's, whatever it holds.
    others = [column for column in others if not labels.intersection(region.names[column : column + 1])]
    beside_labels = label_column not in (None, region.left) and named & labels
    if beside_labels and region.left not in others and not region.names[region.left]:
        others.append(region.left)  # pandas' index, before the labels
    if (
        region.grid.numbers.delimiter == " "
        and (region.kinds[:, region.left + 1 : region.left + 2] == TEXT).any()
    ):
        log.hint = "Between spaces, a label that holds a space needs quotes"
    if others:
        titles = ["".join(region.names[column : column + 1]) or str(column + 1) for column in others]
        log.warnings.append(f"text columns were passed over: {listed(titles)}")
    skipped = {label_column, *others}
    columns = [column for column in range(region.left, region.right) if column not in skipped]
    return MatrixParts(region, label_column, columns, _column_labels(region, label_column, labels, skipped))


def _starts_with_labels(region: Region) -> bool:
    """Is the first row a header, though it holds numbers?"""
    kinds, left = region.kinds[:, region.left :], region.left
    down = region.column(next(iter(region.text_columns), left))[1:]
    if region.names and kinds[0, 0] != BLANK and set(down) <= set(region.names):
        return False
    first = region.grid.row_texts(region.body.start)[left:]
    rows, width = kinds.shape
    if not first or "" in first[1:] or len(set(first[1:])) < len(first) - 1:
        return False
    if not first[0] and "" not in down and len(first) > 2 - (kinds[1:, 0] == TEXT).any():
        return _is_corner(region, first[1:], down)
    # A symmetric matrix without labels repeats its first row down its first column too, after a number.
    across = first[1:] if kinds[0, 0] == TEXT and first[0] not in down else first
    repeated = set(down) == set(across) or (across is not first and set(down) <= set(across))
    if width <= rows and repeated and first[0] not in first[1:]:
        return True
    if len(first) == len(down) > 2 and first[1:] == down[:-1] and np.count_nonzero(kinds[1]) == 2:
        return True  # a lower triangle as R prints it, without its first row and its last column
    if region.names or region.text_columns or len(first) < 2:
        return False
    below = region.grid.values(region.body[1:60], range(left, left + min(width, 59)))
    lower = np.isnan(below[np.triu_indices(len(below), 1, below.shape[1])]).all()
    return bool(
        (rows == width + 1 == len(first) + 1 and is_flat(below.diagonal(), below))
        or (lower and width > 2 and rows >= width)
    )


def _is_corner(region: Region, across: list[str], down: list[str]) -> bool:
    """An empty first cell is a corner, unless it is the start of an empty diagonal."""
    inner = region.kinds[1:60, region.left + 1 : region.left + 60]
    if inner.diagonal().any() or across != down or not np.triu(inner).any() or not np.tril(inner).any():
        return True
    if region.names or not all(cell.isdigit() for cell in across):
        return False
    if is_counting(across) and len(across) > 5:
        return True
    line = region.grid.where(region.body.start)
    raise InputError(f"{line} may hold labels, or the first row of a matrix with an empty diagonal: {_SIDES}")


def _label_column(region: Region, has_row_labels: bool | None) -> int | None:
    if has_row_labels is False:
        return None
    if region.text_columns:
        named = set(region.names)
        cells = {column: set(region.column(column)) for column in region.text_columns[:20]}
        best = max(cells, key=lambda column: (len(cells[column] & named), len(cells[column])))
        if has_row_labels or 2 * len(cells[best]) >= len(region.body):  # or else it is a column of groups
            return best
    return region.left if has_row_labels or _has_numbers_as_labels(region) else None


def _has_numbers_as_labels(region: Region) -> bool:
    left, rows, width = region.left, len(region.body), region.right - region.left
    cells, names = region.column(left), region.names[left:]
    kinds = region.kinds[:, left]
    if (names and not names[0]) or has_leading_zeros(cells):
        return True
    if (kinds == BLANK).sum() > rows / 4 or len(set(cells)) < rows * 0.75:
        return False
    if len(names) > 1 and names[0] not in cells and len(set(cells) - set(names[1:])) <= 1 < rows:
        return True
    corner = region.grid.values(region.body[:60], range(left, left + min(width, 61)))
    inner = corner[:, 1:]
    if (
        width == rows + 1 > 2
        and region.kinds[0, left + 1 :].any()
        and any(is_flat(edge, inner) for edge in (inner.diagonal(), inner[:, 0]))
    ):
        return True
    if (corner.diagonal() == 0).all():
        return False
    if kinds[0] == TEXT or set(cells) == set(names) or (len(names) > 1 and cells[:-1] == names[1:]):
        return True
    if is_flat(corner.diagonal(), inner):
        return False
    if (kinds == TEXT).any():
        return all(cell.isdigit() for cell, kind in zip(cells, kinds) if kind == NUMBER) and cells[0] != "0"
    triangle = np.count_nonzero(region.kinds) <= rows * (rows + 1) / 2 and width == rows > 2
    if triangle and not names and is_counting(cells):
        if rows > 5 and (np.nan_to_num(inner) % 1).any():
            return True
        raise InputError(f"the first column counts from {cells[0]}, and may hold labels or values: {_SIDES}")
    return False


def _column_labels(
    region: Region, label_column: int | None, labels: set[str], skipped: set[int | None]
) -> list[str]:
    cells = region.names[region.left :]
    if cells in ([], ["#"]):
        return []
    if cells[0] == "#" and (label_column is None or len(cells) > region.right - region.left):
        cells = cells[1:]
    elif label_column is None or cells[0].lstrip("# ") in labels:
        cells = [cells[0] if cells[0] in labels else re.sub(r"^#(\s+|(?=\D))", "", cells[0]), *cells[1:]]
    starts_with_label = cells[0] in labels and cells.count(cells[0]) == 1
    one_short = cells[0] and len(cells) == region.right - region.left - 1
    if label_column == region.left and (starts_with_label or one_short):  # no corner, as R writes it
        cells = ["", *cells]
    names = [name for column, name in enumerate(cells, region.left) if column not in skipped]
    while names and not names[-1]:
        names.pop()
    seen = set()
    for at, name in enumerate(names, 1):
        if not name or name in seen:
            fault = f"repeats the label {quoted(name)}" if name else f"has no label for column {at}"
            raise InputError(f"the header in {region.grid.where(region.header or 0)} {fault}")
        seen.add(name)
    return names


def in_row_order(parts: MatrixParts, labels: list[str]) -> MatrixParts:
    """If the columns name the same objects as the rows, put them in that order."""
    order = find_labels(labels, parts.names)
    if len(labels) != len(parts.names) or order.min() < 0:
        return parts
    if (order == np.arange(len(order))).all() or len(parts.columns) > len(order):
        return replace(parts, names=labels)
    beyond = range(parts.region.right, parts.region.right + len(order))  # named columns that hold nothing
    columns = [*parts.columns, *beyond]
    return replace(parts, columns=[columns[at] for at in order], names=labels)
