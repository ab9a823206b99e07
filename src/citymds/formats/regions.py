"""Where the table stands among the cells: below titles and a header, above footnotes and totals."""

import re
import shlex
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from citymds.arrays import Flags
from citymds.data.labels import find_labels
from citymds.data.text import counted, listed, quoted
from citymds.errors import InputError
from citymds.formats.even_lines import NARROW
from citymds.formats.grid import HEAD_ROWS, Grid, Kinds
from citymds.formats.log import ReadingLog
from citymds.formats.numbers import BLANK, CENSORED, MISSING, NUMBER, SPREAD, TEXT, is_number, unqualified

_TOTALS = re.compile(r"(?i)(grand )?(totals?|sums?|mean|average):?")


@dataclass(frozen=True)
class Region:
    grid: Grid
    header: int | None
    body: range

    @cached_property
    def kinds(self) -> Kinds:
        """The kind of each cell of the body, from the first column of the grid to the last that is used."""
        lengths = self.grid.lengths(self.body)
        width = int(lengths.max(initial=1))
        if len(lengths) * width > 4 * lengths.sum() + 10**6:
            row = self.body[int(lengths.argmax())]
            raise InputError(f"{self.grid.where(row)} has {width:,} cells, far more than the other rows")
        kinds = self.grid.kinds(self.body, range(width))
        kinds = np.asfortranarray(kinds) if width <= NARROW else kinds  # NumPy is slow along short rows
        return kinds[:, : np.flatnonzero(kinds.any(axis=0)).max(initial=0) + 1]

    @cached_property
    def names(self) -> list[str]:
        """The cells of the header."""
        return [] if self.header is None else self.grid.row_texts(self.header)

    @cached_property
    def left(self) -> int:
        named = [at for at, name in enumerate(self.names) if name][:1]
        return min([int(self.kinds.any(axis=0).argmax()), *named])

    @property
    def right(self) -> int:
        return self.kinds.shape[1]

    @cached_property
    def text_columns(self) -> list[int]:
        return _text_columns(self.kinds)

    @cached_property
    def may_be_matrix(self) -> bool:
        """About square: a triangle, or with a diagonal or the same labels on both sides. That outweighs names."""
        if abs(len(self.body) - (width := self.right - self.left)) > 1 or width < 2:
            return False
        if len(set(self.names).intersection(self.grid.column_texts(self.body[:3], self.left)) - {""}) > 1:
            return True
        if len(self.body) > 2 and set(np.diff(np.count_nonzero(self.kinds[:60], axis=1))) in ({1}, {-1}):
            return True
        cells = self.grid.values(self.body[:60], range(self.left, min(self.right, self.left + 60)))
        edges = [part.diagonal() for part in (cells, cells[:, 1:], cells[1:], cells[1:, 1:])] + [cells[1:, 1]]
        flat = any(len(edge) > 1 and not np.nan_to_num(edge).any() for edge in edges)
        return flat or bool((edges[0] == cells.max()).all()) or np.array_equal(cells, cells.T, equal_nan=True)

    def with_header(self) -> "Region":
        """The first row of the body is the header, though it looks like data."""
        if len(self.body) < 2:
            raise InputError("there is nothing below the header, so there are fewer than two objects")
        return replace(self, header=self.body.start, body=self.body[1:])

    def column(self, column: int) -> list[str]:
        return self.grid.column_texts(self.body, column)

    def labels(self, column: int) -> list[str]:
        """A column that names each object once."""
        labels = self.column(column)
        if "" in labels or len(set(labels)) < len(labels):
            seen: dict[str, int] = {}
            for row, label in zip(self.body, labels):
                if not label:
                    raise InputError(f"{self.grid.where(row)} has no label")
                if seen.setdefault(label, row) != row:
                    first = self.grid.where(seen[label])
                    raise InputError(f"{self.grid.where(row)} repeats the label {quoted(label)} of {first}")
        return labels

    def column_names(self) -> list[str]:
        """A name for each column of the grid, where the header may be one cell short as R writes it."""
        names = list(self.names)
        if names and names[self.left] == "#" and len(names) > self.right:
            del names[self.left]
        elif names:
            names[self.left] = names[self.left].removeprefix("# ")
        if self.header is not None and self.grid.lengths(range(self.header, self.header + 1))[0] < self.right:
            names = [""] * (len(names) == self.right - 1) + names
        return names + [""] * (self.right - len(names))

    def find_column(self, wanted: str | int, flag: str) -> int:
        """A column by its name, or else by its number from 1."""
        names = self.column_names()
        if isinstance(wanted, str) and wanted and (at := int(find_labels([wanted], names)[0])) >= 0:
            return names.index(names[at])
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(names) - self.left:
            return self.left + int(wanted) - 1
        known = listed([name for name in names if name], 20) or f"numbered 1 to {self.right - self.left}"
        raise InputError(f"{flag}: there is no column {quoted(wanted)}; the columns are {known}")

    def check_values(
        self,
        columns: list[int],
        label_column: int | None,
        names: list[str],
        log: ReadingLog,
        wanted: Flags | bool = True,
    ) -> None:
        """Raise for the first `wanted` cell of these columns that is no plain number. `names` is indexed by column."""

        def first(cells: Flags) -> tuple[str, str]:
            at, across = divmod(int(cells.argmax()), len(columns))
            row, column = self.body[at], columns[across]
            name = quoted(names[column]) if column < len(names) and names[column] else column - self.left + 1
            label = "" if label_column is None else f" ({quoted(self.grid.text(row, label_column))})"
            cell = self.grid.text(row, column)
            return f"{self.grid.where(row)}{label}, column {name} holds {quoted(cell)}", cell

        if (
            self._dirty_columns.intersection(columns)
            and (texts := (self.kinds[:, columns] == TEXT) & wanted).any()
        ):
            place, cell = first(texts)
            if (
                self.header is None
                and len(columns) > 1
                and texts[0].any()
                and NUMBER not in self.kinds[0, columns]
            ):
                raise InputError(
                    f"{place}. If that is a title, use --skip-rows {self.grid.lines[self.body.start]}"
                )
            raise InputError(f"{place}, not a number. {advice_on_text(cell)}")
        if not self.grid.is_qualified:
            return
        qualifiers, rule = self.grid.qualifiers(self.body, columns) * wanted, self.grid.numbers.censored
        if (censored := qualifiers & CENSORED > 0).any():
            if rule is None:
                raise InputError(
                    f"{first(censored)[0]}, which is only a bound. Use --censored bound to take such cells as "
                    "their bound, or --censored missing to leave them out"
                )
            taken = "the bound" if rule == "bound" else "missing"
            log.notes.append(
                f"{counted(censored.sum(), 'cell')} such as {quoted(first(censored)[1])} taken as {taken}"
            )
        if (spread := qualifiers & SPREAD > 0).any():
            cell = first(spread)[1]
            log.notes.append(
                f"{counted(spread.sum(), 'cell')} with a spread or a mark: "
                f"{quoted(cell)} is read as {unqualified(cell)[0]}"
            )

    @cached_property
    def _dirty_columns(self) -> set[int]:
        return set(np.flatnonzero(self.kinds.max(axis=0, initial=BLANK) == TEXT).tolist())

    def refuse_rows(self, bad: Flags | np.bool_, label_column: int | None, fault: str) -> None:
        if bad.any():
            row = self.body[int(bad.argmax())]
            label = "" if label_column is None else f" {quoted(self.grid.text(row, label_column))}"
            truncated = (
                "; the file may be truncated" if row == len(self.grid) - 1 and "short" in fault else ""
            )
            raise InputError(f"{self.grid.where(row)}: the row{label} {fault}{truncated}")

    def report_rest(self, log: ReadingLog) -> None:
        """Say which rows were passed over."""
        rest = [*range(self.body.start), *range(self.body.stop, len(self.grid))]
        rest = [row for row in rest if row != self.header]
        log.headings += [" ".join(self.grid.row_texts(row)).strip() for row in rest if row < self.body.start]
        if rest:
            first = quoted(next(cell for cell in [*self.grid.row_texts(rest[0]), "-"] if cell))
            numbers = ", ".join(str(self.grid.lines[row]) for row in rest[:8]) + ", ..." * (len(rest) > 8)
            place = self.grid.place + "s" * (len(rest) > 1)
            below_header = self.header is not None and self.header + 1 < self.body.start  # it may be data
            remarks = log.warnings if below_header else log.notes
            remarks.append(f"passed over {place} {numbers} ({first}{', ...' * (len(rest) > 1)})")


def advice_on_text(cell: str) -> str:
    if is_number(cell):
        return "Give the decimal mark with --decimal"
    if re.search(r"\d", cell) and not cell.startswith("#"):
        return "Mend the cell, or leave it empty"
    return f"If it stands for a missing value, use --missing {shlex.quote(quoted(cell)[1:-1])}"


def find_region(grid: Grid, has_header: bool | None) -> Region:
    """Take for the header the row of words above the first row of numbers."""
    end = _end(grid)
    head = range(min(end, HEAD_ROWS))
    kinds = grid.kinds(head, range(min(int(grid.lengths(head).max(initial=1)), 2000)))
    numbers = (kinds == NUMBER).sum(axis=1)
    if not numbers.any():
        if len(grid) > 2 and not any(MISSING in grid.row_kinds(row) for row in head[1:]):
            raise InputError("no table of numbers was found. If there is one, set --delimiter or --skip-rows")
        raise InputError("there is nothing to map: it has no numbers, or fewer than two objects")
    filled = (kinds != BLANK).sum(axis=1)
    texts = np.delete(kinds == TEXT, _text_columns(kinds[numbers > 0][-30:]), axis=1).sum(axis=1)
    remarks = np.array([_is_remark(grid, row) for row in head])
    wordy = remarks | (texts > numbers)
    last = int(np.flatnonzero(numbers > 0)[-1])

    def is_title(row: int) -> bool:
        header_below = (
            wordy[row:last] & (filled[row:last] > filled[row]) & (numbers[row:last] < texts[row:last])
        )
        if row >= last or filled[row + 1] <= filled[row]:
            return bool(header_below.any())
        set_apart = filled[row + 1] > filled[row] + 1 and (
            len(grid.row_kinds(row)) == 1 or follows_gap(grid, row + 1)
        )
        only_words = (
            TEXT in kinds[row] and TEXT not in kinds[row + 1 :] and len(set(filled[row + 1 : last + 1])) == 1
        )
        return bool(header_below.any() or set_apart or (only_words and row + 1 < last))

    data = (row for row in head if numbers[row] and not wordy[row] and not is_title(row))
    top = next(data, int(np.flatnonzero(numbers > 0)[0]))
    above = [row for row in range(top) if wordy[row] and (filled[row] > 1 or numbers.max() == 1)]
    width = int(max(filled[top:].max(), *(np.count_nonzero(grid.row_kinds(row)) for row in (top, end - 1))))
    # A row of groups or of units repeats itself.
    header = max(above, key=lambda row: _header_score(grid, row, top, width), default=None)
    if has_header is False or (header is not None and _is_title(grid, header, top, width)):
        header = None
    first = int((kinds[top:] != BLANK).any(axis=0).argmax())
    while top and not wordy[top - 1] and not numbers[top - 1] and kinds[top - 1, first] != BLANK:
        if header is None and MISSING not in kinds[top - 1]:
            break
        top -= 1  # an object without values, as the first of a lower triangle is
    if has_header is False and top and wordy[top - 1] and filled[top - 1] == filled[top] and numbers[top - 1]:
        top -= 1
    region = Region(grid, header, range(top, end))
    if has_header and header is None:
        region = region.with_header()
    return _without_totals(region)


def follows_gap(grid: Grid, row: int) -> bool:
    return bool(row and grid.lines[row] > grid.lines[row - 1] + 1)


def _text_columns(kinds: Kinds) -> list[int]:
    """The columns that are mostly text."""
    dirty = np.flatnonzero(kinds.max(axis=0, initial=BLANK) == TEXT)
    columns = kinds[:, dirty]
    texts, numbers = (np.count_nonzero(columns == kind, axis=0) for kind in (TEXT, NUMBER))
    # A single word in a column that is otherwise empty is a fault in a triangle's corner.
    return dirty[(texts > numbers) & ((texts > 1) | (len(kinds) < 2))].tolist()


def _is_remark(grid: Grid, row: int) -> bool:
    first = grid.text(row, 0)
    if first != "#" and not first.startswith(("# ", "##")):
        return False
    # A label may start so too.
    rest = grid.row_kinds(row)[1:]
    return grid.numbers.delimiter == " " or not (len(rest) and (rest == NUMBER).all())


def _header_score(grid: Grid, row: int, top: int, width: int) -> tuple[bool, bool, int, bool]:
    cells = set(grid.row_texts(row)) - {""}
    names_object = not cells.isdisjoint([grid.text(top, 0), grid.text(top, 1)])
    return names_object, not _is_remark(grid, row), -abs(len(cells) - width), not follows_gap(grid, row + 1)


def _is_title(grid: Grid, row: int, top: int, width: int) -> bool:
    """Words that are not as many as the columns, and stand apart or are few."""
    cells = [cell for cell in grid.row_texts(row) if cell not in ("", "#")]
    if grid.text(top, 0) in cells[:2]:
        return False
    apart = _is_remark(grid, row) or (follows_gap(grid, row + 1) and not follows_gap(grid, len(grid) - 1))
    if grid.numbers.delimiter.strip(" ") == "" and grid.place == "line" and apart:
        if _is_remark(grid, row):
            return len(cells) not in (width - 1, width)
        is_triangle = len(grid.row_kinds(top)) == 1
        return TEXT in grid.row_kinds(top) or not width <= len(cells) <= width + is_triangle
    return len(cells) < (width - 1 if apart else (width - 1) / 2)


def _end(grid: Grid) -> int:
    """The row at which the footnotes start."""
    last = len(grid)
    while last > max(1, len(grid) - HEAD_ROWS) and (
        NUMBER not in grid.row_kinds(last - 1) or _is_remark(grid, last - 1)
    ):
        last -= 1
    for row in range(last, len(grid)):
        cells = [cell for cell in grid.row_texts(row) if cell]
        labels = np.count_nonzero(grid.row_kinds(last - 1) == TEXT)
        sentence = len(cells) == 1 and re.search(r"[ :]", cells[0]) and TEXT in grid.row_kinds(row)
        words = (
            len(cells) > labels + 1 and np.all(grid.row_kinds(row) == TEXT) and grid.numbers.delimiter == " "
        )
        if (
            _is_remark(grid, row)
            or sentence
            or words
            or (follows_gap(grid, row) and TEXT in grid.row_kinds(row))
        ):
            return row
    return len(grid)


def _without_totals(region: Region) -> Region:
    """Leave out a last row that is named as a sum or a mean, and is one."""
    grid, last = region.grid, region.body.stop - 1
    if len(region.body) < 3 or not _TOTALS.fullmatch(
        grid.text(last, int(grid.row_kinds(last).astype(bool).argmax()))
    ):
        return region
    columns = np.flatnonzero(grid.row_kinds(last) == NUMBER)[:20]
    values = grid.values(region.body, columns)
    with np.errstate(all="ignore"):
        sums, counts = np.nansum(values[:-1], axis=0), np.count_nonzero(~np.isnan(values[:-1]), axis=0)
        if any(np.allclose(values[-1], total, rtol=0.01, atol=0) for total in (sums, sums / counts)):
            return replace(region, body=region.body[:-1])
    return region


def has_leading_zeros(cells: list[str]) -> bool:
    return all(cell.isdigit() for cell in cells) and any(len(cell) > 1 and cell[0] == "0" for cell in cells)
