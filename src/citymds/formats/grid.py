"""The cells of a file, whatever its container, in about nine bytes each."""

import copy
import math
import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from citymds.arrays import Flags, Floats, Indices, row_blocks
from citymds.data.dissimilarities import MAX_OBJECTS
from citymds.data.features import MAX_ROWS
from citymds.data.subjects import MAX_SUBJECTS
from citymds.errors import InputError
from citymds.formats.even_lines import NARROW, CodedColumn
from citymds.formats.numbers import (
    BLANK,
    CENSORED,
    KIND,
    MISSING,
    NUMBER,
    SPREAD,
    TEXT,
    Cell,
    Numbers,
    is_number,
)
from citymds.formats.options import ReadOptions
from citymds.formats.writing import unprotect

HEAD_ROWS = 60  # titles and headers are looked for in these
BATCH_CELLS = 100_000
UNSPELLED = -1  # its value, or the record of texts, spells the cell
SPARE = 1_000  # rows or columns that are not objects: titles, labels, padding

Kinds = NDArray[np.uint8]
Item = TypeVar("Item", np.uint8, np.float64)

_PADDING = " \t\n\r\x00\xa0\u200b\ufeff\u3000"
_ZERO_LED_CELL = re.compile(r"\n0\d")
_WORDS = re.compile(r"[^-+.,\deENAan\s]")
_LEADING_ZERO = re.compile(r"\s*0\d+\s*")


class Grid:
    """Rows of any length, each cell with a kind and a value.

    A number may turn out to be a label, and 0101 must then stay 0101. So the spelling is kept for the
    first rows and for the columns that may hold labels, as it is for all text.
    """

    def __init__(self, options: ReadOptions, *, place: str = "line", all_spelled: bool = False) -> None:
        self.place = place  # what a row is called in messages
        self.numbers = Numbers(options, plain=all_spelled)
        # By column: the index into _words of each row's cell, or UNSPELLED.
        self.kept: dict[int, array[int]] = {}
        self.most_columns = SPARE + (MAX_ROWS if options.input == "features" else MAX_OBJECTS)
        self.is_qualified = False  # whether any cell is CENSORED or has a SPREAD
        self._options, self._all_spelled = options, all_spelled
        self._values, self._kinds = array("d"), array("B")
        self._lines, self._starts = array("q"), array("q", [0])
        self._head: Sequence[Sequence[Cell]] = []
        self._texts: dict[int, Cell] = {}
        self._words: list[Cell] = []
        self._codes: dict[Cell, int] = {}
        self._word_kinds, self._word_values = array("B"), array("d")

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def lines(self) -> Indices:
        return np.frombuffer(self._lines, dtype=np.int64)

    def lengths(self, rows: range) -> Indices:
        return np.diff(np.frombuffer(self._starts, dtype=np.int64)[rows.start : rows.stop + 1])

    def where(self, row: int) -> str:
        return f"{self.place} {self._lines[row]:,}"

    def text(self, row: int, column: int) -> str:
        return spelled(self._cell(row, column))

    def _cell(self, row: int, column: int) -> Cell:
        at = self._starts[row] + column
        if at >= self._starts[row + 1] or self._kinds[at] == BLANK:
            return ""
        if row < len(self._head):
            return self._head[row][column]
        if column in self.kept and (code := self.kept[column][row]) != UNSPELLED:
            return self._words[code]
        return self._texts.get(at, self._values[at])

    def value(self, row: int, column: int) -> float:
        at = self._starts[row] + column
        return self._values[at] if at < self._starts[row + 1] else math.nan

    def row_texts(self, row: int) -> list[str]:
        """The cells of a row, up to the last that is not blank."""
        cells = [self.text(row, column) for column in range(self._starts[row + 1] - self._starts[row])]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def column_texts(self, rows: range, column: int) -> list[str]:
        words, codes = self.coded(rows, column)
        return [words[code] for code in codes.tolist()]

    def coded(self, rows: range, column: int) -> tuple[list[str], Indices]:
        """A column as a list of spellings, and each row's index into it."""
        codes = np.full(len(rows), UNSPELLED, np.intc)
        if column in self.kept:
            codes = np.frombuffer(self.kept[column], dtype=np.intc)[rows.start : rows.stop]
        used = np.bincount(codes + 1, minlength=1)[1:] > 0
        words = [spelled(self._words[code]) for code in np.flatnonzero(used).tolist()]
        codes = np.append(np.cumsum(used) - 1, UNSPELLED)[codes]
        if len(rest := np.flatnonzero(codes == UNSPELLED)):
            values = self._cells(np.frombuffer(self._values), rows, [column], math.nan)[rest, 0]
            numeral = (self._bits(rows, [column])[rest, 0] == NUMBER) & (rest + rows.start >= len(self._head))
            numbers, codes[rest[numeral]] = np.unique(values[numeral], return_inverse=True)
            codes[rest[numeral]] += len(words)
            words += map(spelled, numbers.tolist())
            codes[rest[~numeral]] = len(words) + np.arange(np.count_nonzero(~numeral))
            words += [self.text(rows[at], column) for at in rest[~numeral].tolist()]
        return words, codes.astype(np.int64, copy=False)

    def kinds(self, rows: range, columns: Sequence[int] | Indices) -> Kinds:
        block = self._bits(rows, columns)
        return np.bitwise_and(block, KIND, out=block) if self.is_qualified else block

    def qualifiers(self, rows: range, columns: Sequence[int] | Indices) -> Kinds:
        """CENSORED, SPREAD, both or neither, for each cell."""
        return self._bits(rows, columns) & np.uint8(CENSORED | SPREAD)

    def row_kinds(self, row: int) -> Kinds:
        return np.frombuffer(self._kinds, dtype=np.uint8)[
            self._starts[row] : self._starts[row + 1]
        ] & np.uint8(KIND)

    def rows_with_numbers(self) -> Flags:
        starts = np.frombuffer(self._starts, dtype=np.int64)
        numbers = np.frombuffer(self._kinds, dtype=np.uint8)[starts[0] : starts[-1]] & KIND == NUMBER
        return np.logical_or.reduceat(numbers, starts[:-1] - starts[0])

    def values(self, rows: range, columns: Sequence[int] | Indices, out: Floats | None = None) -> Floats:
        """A block of values, with NaN for all that is not a number, and for the codes of a missing one."""
        block = np.empty((len(rows), len(columns))) if out is None else out
        self._take(np.frombuffer(self._values), rows, columns, math.nan, block)
        for code in self.numbers.codes:
            block[block == code] = math.nan
        return block

    def part(self, rows: range) -> "Grid":
        """These rows as a grid of their own, which shares the cells and takes no more."""
        part = copy.copy(self)
        vars(part).update(
            _lines=self._lines[rows.start : rows.stop],
            _starts=self._starts[rows.start : rows.stop + 1],
            _head=self._head[rows.start : rows.stop],
            kept={column: codes[rows.start : rows.stop] for column, codes in self.kept.items()},
        )
        return part

    def rewritten(self, change: Callable[[int, list[Cell]], list[Cell]]) -> "Grid":
        """A new grid, of what `change` makes of each row's number and cells."""
        grid, lengths = Grid(self._options, place=self.place), self.lengths(range(len(self))).tolist()
        grid.numbers, step = self.numbers, max(HEAD_ROWS, BATCH_CELLS // max(lengths, default=1))
        for first in range(0, len(self), step):
            rows = range(len(self))[first : first + step]
            changed = [change(row, [self._cell(row, at) for at in range(lengths[row])]) for row in rows]
            grid.add(self._lines[first : first + step].tolist(), changed)
        return grid

    def _bits(self, rows: range, columns: Sequence[int] | Indices) -> Kinds:
        return self._cells(np.frombuffer(self._kinds, dtype=np.uint8), rows, columns, BLANK)

    def _cells(
        self, flat: NDArray[Item], rows: range, columns: Sequence[int] | Indices, fill: float
    ) -> NDArray[Item]:
        block = np.empty((len(rows), len(columns)), flat.dtype)
        self._take(flat, rows, columns, fill, block)
        return block

    def _take(
        self,
        flat: NDArray[Item],
        rows: range,
        columns: Sequence[int] | Indices,
        fill: float,
        out: NDArray[Item],
    ) -> None:
        starts = np.frombuffer(self._starts, dtype=np.int64)[rows.start : rows.stop + 1]
        columns, lengths = np.asarray(columns, dtype=np.int64), np.diff(starts)
        is_even = out.size and lengths.min() == lengths.max() > columns[-1]
        if is_even and (np.diff(columns) == 1).all():
            out[:] = flat[starts[0] : starts[-1]].reshape(len(rows), -1)[:, columns[0] : columns[-1] + 1]
            return
        for block in row_blocks(len(rows), 4 * len(columns)):
            out[block] = flat.take(starts[block, None] + columns, mode="clip")
            if lengths[block].min() <= columns.max(initial=-1):
                out[block][columns >= lengths[block, None]] = fill

    def add(
        self, lines: list[int], rows: Sequence[Sequence[Cell]], tails: tuple[list[int], Floats] | None = None
    ) -> None:
        """Append rows. `tails` has for each row a count of further cells, and all their values."""
        if tails is None:
            filled = [at for at, row in enumerate(rows) if any(map(_is_filled, row))]
            if len(filled) < len(rows):
                lines, rows = [lines[at] for at in filled], [rows[at] for at in filled]
        if not rows:
            return
        if self.numbers.mark is None:
            self.numbers.settle_mark(rows, lines, self.place)
        if not self._head:
            if self._options.input != "features" and self._is_too_wide(rows):
                raise self.too_large()
            self._head = rows[:HEAD_ROWS]
            self.kept = {column: array("i") for column in self._label_columns(self._head)}
        lengths = np.array(list(map(len, rows)))
        for row in rows if tails is None and lengths.max() <= NARROW else ():  # such codes may come up late
            self._keep(
                at
                for at, cell in enumerate(row)
                if type(cell) is str and cell[:1] == "0" and _LEADING_ZERO.fullmatch(cell)
            )
        totals = lengths if tails is None else lengths + tails[0]
        values, kinds = np.empty(totals.sum()), np.empty(totals.sum(), dtype=np.uint8)
        starts = np.cumsum(totals) - totals
        places = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
        unread = np.ones(len(values), dtype=bool)
        if tails is not None:
            unread[places] = False
            values[unread], kinds[unread] = (
                tails[1],
                np.where(np.isnan(tails[1]), np.uint8(BLANK), np.uint8(NUMBER)),
            )
            unread = ~unread
        for column, codes in self.kept.items():
            found = self._encode([row[column] if column < len(row) else "" for row in rows])
            codes.frombytes(found.tobytes())
            at, found = starts[lengths > column] + column, found[lengths > column]
            values[at] = np.frombuffer(self._word_values)[found]
            kinds[at], unread[at] = np.frombuffer(self._word_kinds, dtype=np.uint8)[found], False
        if unread.any():
            cells = np.array(list(chain.from_iterable(rows)), dtype=object)[unread[places]].tolist()
            values[unread], kinds[unread] = self._parse(cells, np.flatnonzero(unread) + len(self._values))
        self.append(lines, totals, values, kinds)

    def add_columns(self, first_line: int, columns: list[CodedColumn]) -> bool:
        """Append rows of one length, below the head, far faster. Returns False if they need `add` after all."""
        count = len(columns[0].codes)
        values, kinds = np.empty((count, len(columns))), np.empty((count, len(columns)), np.uint8)
        coded: dict[int, NDArray[np.intc]] = {}
        for column, (run, size, rows) in enumerate(columns):
            if (numbers := self._unspelled(column, run)) is not None and len(numbers) == size:
                own_kinds = np.where(np.isnan(numbers), np.uint8(BLANK), np.uint8(NUMBER))
            elif self._shows_mark(cells := run.split("\n")):
                return False
            else:
                codes = self._encode(cells)
                numbers = np.frombuffer(self._word_values)[codes]
                coded[column], own_kinds = codes[rows], np.frombuffer(self._word_kinds, dtype=np.uint8)[codes]
            values[:, column], kinds[:, column] = numbers[rows], own_kinds[rows]
        if not kinds[:, 0].all() and not kinds.any(axis=1).all():
            return False
        self._keep(coded)
        for column, kept in self.kept.items():
            kept.frombytes(coded.get(column, np.full(count, UNSPELLED, np.intc)).tobytes())
        self.append(
            first_line + np.arange(count), np.full(count, len(columns)), values.ravel(), kinds.ravel()
        )
        return True

    def _keep(self, columns: Iterable[int]) -> None:
        """Keep the spelling of these columns from now on."""
        for column in columns:
            if column not in self.kept:
                self.kept[column] = array("i", [UNSPELLED]) * len(self)

    def _unspelled(self, column: int, run: str) -> Floats | None:
        """The values of cells on lines of their own, if all are numbers whose spelling is not needed."""
        if self._all_spelled:
            return None
        if not run.replace("\n", "").isdigit():
            return None if column in self.kept or _WORDS.search(run, 0, 200) else self.numbers.run(run, "\n")
        values = None if _ZERO_LED_CELL.search("\n" + run) else self.numbers.run(run, "\n")
        return None if values is None or (values > 1e15).any() else values

    def append(
        self, lines: Sequence[int] | Indices, lengths: Indices, values: Floats, kinds: NDArray[np.number]
    ) -> None:
        self._starts.frombytes((len(self._values) + np.cumsum(lengths, dtype=np.int64)).tobytes())
        self._values.frombytes(values.data.cast("B"))
        self._kinds.frombytes(kinds.astype(np.uint8).tobytes())
        self._lines.frombytes(np.asarray(lines, np.int64).tobytes())
        self.is_qualified = self.is_qualified or bool(kinds.max(initial=0) > KIND)
        if self._options.input == "features":
            if len(self) > MAX_ROWS + SPARE:
                raise InputError(f"it is past the limit of {MAX_ROWS:,} rows for a table of features")
        elif self._has_too_many_labels():
            raise self.too_large()

    def too_large(self) -> InputError:
        if self._options.input == "features":
            return InputError(f"it is past the limit of {MAX_ROWS:,} columns for a table of features")
        return InputError(
            f"it is past the limit of {MAX_OBJECTS:,} objects for a matrix or a pair list, "
            f"or of {MAX_SUBJECTS:,} subjects. "
            f"A table of objects by variables may have {MAX_ROWS:,}, with --input features"
        )

    def _is_too_wide(self, rows: Sequence[Sequence[Cell]]) -> bool:
        """Do the first rows have more cells than the largest matrix, beside a column of labels?"""
        widths = [sum(map(_is_filled, row[1:])) for row in rows if len(row) > MAX_OBJECTS]
        corner = [self.numbers.cell(cell)[1] for row in rows[:2] for cell in row[:2]]
        unlabelled = len(corner) == 4 and corner[0] == corner[3] == 0 and corner[1] == corner[2]
        return max(widths, default=0) + unlabelled > MAX_OBJECTS

    def _has_too_many_labels(self) -> bool:
        # Each check costs a pass over the rows, so it is made only while it can still stop early.
        if not MAX_OBJECTS + SPARE < len(self._words) < 50 * MAX_OBJECTS or len(self) > 20 * MAX_ROWS:
            return False
        # A pair list needs three other columns beside any that never repeat, such as the times of trials.
        codes = (np.frombuffer(column, np.intc) for column in self.kept.values())
        many = [np.count_nonzero(np.bincount(column + 1)) > MAX_OBJECTS + SPARE for column in codes]
        others = self._starts[-1] - self._starts[-2] - sum(many)
        return (len(many) > 1 and all(many)) or (any(many) and bool(others < 3))

    def _label_columns(self, head: Sequence[Sequence[Cell]]) -> list[int]:
        """The columns whose spelling is kept: the first ones, and any that starts like labels."""
        if self._all_spelled:
            return list(range(max(map(len, head))))
        later = head[len(head) // 2 :]
        left = min(next(at for at, cell in enumerate(row) if _is_filled(cell)) for row in later)
        kept = {left} if self._options.input == "features" else {left, left + 1}
        asked = str(self._options.label_column)
        if asked.isdecimal():
            kept.add(max(0, left + int(asked) - 1))
        for row in head if self._options.label_column is not None else ():
            kept.update([at for at, cell in enumerate(row) if spelled(cell) == asked][:1])
        for row in later[-5:]:
            texts = [(at, cell) for at, cell in enumerate(row[: left + 100]) if isinstance(cell, str)]
            kept.update(at for at, cell in texts if _LEADING_ZERO.fullmatch(cell))
            kept.update(at for at, cell in texts if self.numbers.cell(cell)[0] == TEXT)
        return sorted(kept)

    def _shows_mark(self, cells: list[str]) -> bool:
        """Is one of these the first number with a decimal mark?"""
        if self.numbers.mark is not None or ("." not in (run := "".join(cells)) and "," not in run):
            return False
        return any(
            is_number(cell) for cell in set(cells) if cell not in self._codes and ("." in cell or "," in cell)
        )

    def _encode(self, cells: Sequence[Cell]) -> NDArray[np.intc]:
        with suppress(KeyError):
            return np.fromiter(map(self._codes.__getitem__, cells), dtype=np.intc, count=len(cells))
        for cell in [cell for cell in dict.fromkeys(cells) if cell not in self._codes]:
            self._codes[cell] = len(self._words)
            self._words.append(cell)
            kind, value = self.numbers.cell(cell)
            self._word_kinds.append(kind)
            self._word_values.append(value)
        return self._encode(cells)

    def _parse(self, cells: list[Cell], places: Indices) -> tuple[Floats, NDArray[np.number]]:
        try:
            if self.numbers.mark != "," and "_" not in "".join([cell for cell in cells if type(cell) is str]):
                values = np.fromiter(map(float, cells), dtype=np.float64, count=len(cells))
                return values, np.where(np.isnan(values), MISSING, NUMBER)
        except ValueError:
            pass
        known = {cell: self.numbers.cell(cell) for cell in dict.fromkeys(cells)}
        kinds, values = np.array(list(map(known.__getitem__, cells))).T
        for at in np.flatnonzero(kinds >= MISSING if len(self.kept) > 2 else kinds >= TEXT).tolist():
            self._texts[int(places[at])] = cells[at]
        return values, kinds


def _is_filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def spelled(cell: Cell) -> str:
    """A cell as a label."""
    if not isinstance(cell, str):
        return "" if math.isnan(cell) else repr(cell).removesuffix(".0")
    text = unprotect(cell.strip(_PADDING))
    return text if text.isascii() else unicodedata.normalize("NFC", text)
