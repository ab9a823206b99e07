"""Lines of delimited text to cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from citymds.errors import InputError
from citymds.formats.decoding import Line, Lines
from citymds.formats.even_lines import NARROW, even_columns
from citymds.formats.grid import BATCH_CELLS, HEAD_ROWS, Grid
from citymds.formats.log import ReadingLog
from citymds.formats.numbers import is_missing, is_number
from citymds.formats.options import DELIMITERS, WHITESPACE, ReadOptions

ALIGNED = "  "  # columns set apart by two spaces or more, so that a label may hold single ones

FENCE = re.compile(r"```\w*\s*")

_FIRST_CELLS = 10_000
_WORD = re.compile(r"(?<![^ ])[^\W\d_]+[,.:]?(?![^ ])")
_QUOTED_LABEL = re.compile(r'"([^"]*)"(?=(.))')


def read_delimited(head: list[Line], rest: Lines, grid: Grid, options: ReadOptions, log: ReadingLog) -> None:
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', head[0][1])  # Excel's convention
    head = head[1:] if declared else head
    delimiter = options.separator or (
        declared[1] if declared else _sniffed([text for _, text in head], options)
    )
    grid.numbers.delimiter = delimiter
    log.format = {",": "csv", ";": "csv", "\t": "tsv"}.get(delimiter, "text")
    log.delimiter = {mark: name for name, mark in DELIMITERS.items()}.get(delimiter[0], delimiter)
    lines = chain(head, rest)
    # The first rows are split whole, since any of their cells may be a label.
    numbers: list[int] = []
    rows: list[list[str]] = []
    cells = 0
    for number, row, _ in _records(lines, lines, delimiter, grid, None):
        numbers.append(number)
        rows.append(row)
        cells += len(row)
        if cells > max(_FIRST_CELLS, 4 * len(row)) or len(rows) > 4 * HEAD_ROWS:
            break
    grid.add(numbers, rows)
    width = max(map(len, rows), default=1)
    while not _read_even_blocks(rest, delimiter, grid, width):
        # A long block that was not even is tried again after each batch, since one odd line may be all.
        if not (batch := list(islice(lines, max(1, BATCH_CELLS // max(width, 30))))):
            return
        width = _read_batch(batch, lines, delimiter, grid)


def _read_even_blocks(rest: Lines, delimiter: str, grid: Grid, width: int) -> bool:
    """Read by columns for as long as the lines allow. Returns whether that was to the end."""
    if width > NARROW or len(grid) < HEAD_ROWS or delimiter == ALIGNED or not delimiter.isascii():
        return False
    while (block := rest.take_block()) is not None:
        columns = even_columns(block[1], delimiter)
        if columns is None or not grid.add_columns(block[0], columns):
            rest.put_back(block)
            return False
    return True


def _read_batch(batch: list[Line], following: Iterator[Line], delimiter: str, grid: Grid) -> int:
    """Split only the labels off each line, and parse the rest at once. Returns the most cells in a row."""
    splitter = None if delimiter == WHITESPACE else delimiter
    joiner = splitter or "\t"
    labels = max(grid.kept) + 1 if grid.kept and delimiter != ALIGNED and delimiter.isascii() else None
    lines = iter(batch)
    records = list(_records(lines, chain(lines, following), delimiter, grid, labels))
    if not records:
        return 0
    numbers, rows, tails = map(list, zip(*records))
    if not splitter:
        tails = [tail and joiner.join(tail.split()) for tail in tails]
    count = _count_in_long if len(tails[0] or "") > 2000 else str.count
    counts = [0 if tail is None else count(tail, joiner) + 1 for tail in tails]
    run = joiner.join([tail for tail in tails if tail is not None])
    # 007 may be a label.
    coded = max(counts) <= NARROW and re.search(rf"{re.escape(joiner)} *0\d", joiner + run)
    if any(counts) and not coded and (values := grid.numbers.run(run, joiner)) is not None:
        grid.add(numbers, rows, (counts, values))
    else:
        grid.add(
            numbers, [row if tail is None else row + tail.split(joiner) for row, tail in zip(rows, tails)]
        )
    return max(counts) + max(map(len, rows))


def _count_in_long(text: str, mark: str) -> int:
    """As str.count, which looks at one character at a time."""
    return int(np.count_nonzero(np.frombuffer(text.encode(errors="replace"), dtype=np.uint8) == ord(mark)))


def _records(
    lines: Iterator[Line], following: Iterator[Line], delimiter: str, grid: Grid, labels: int | None
) -> Iterator[tuple[int, list[str], str | None]]:
    """Each row's line number and its cells, of which those beyond `labels` may stay in one piece."""
    splitter = None if delimiter == WHITESPACE else delimiter
    most, within_data = grid.most_columns, labels is not None
    for number, text in lines:
        if len(text) > most and (text.count(splitter) if splitter else len(text.split(None, most))) > most:
            raise grid.too_large()
        if text[0] in "#`" and _is_remark(text, delimiter, within_data):
            continue
        row = None
        if labels:
            row = _after_quoted_label(text, splitter, labels) if '"' in text else text.split(splitter, labels)
        if row and (row[0].strip() or text.strip(delimiter + ' \t"')):
            yield number, row, row.pop() if len(row) > (labels or 0) else None
            continue
        row = _split(number, text, following, delimiter)
        within_data = within_data or (text[0] != "#" and len(row) > 1 and is_number(row[-1]))
        if any(map(str.strip, row)):
            yield number, row, None


def _is_remark(text: str, delimiter: str, within_data: bool) -> bool:
    """A code fence, or a comment below the header. One above it is kept, since it may be the header."""
    if FENCE.fullmatch(text):
        return True
    return within_data and text.startswith("# ") and (delimiter == WHITESPACE or delimiter not in text)


def _after_quoted_label(text: str, splitter: str | None, labels: int) -> list[str] | None:
    """Split a line whose only quotes are around its first cell, as R writes them."""
    label = _QUOTED_LABEL.match(text)
    if label and label[2] == (splitter or WHITESPACE) and '"' not in text[label.end() :]:
        return [label[1], *text[label.end() + 1 :].split(splitter, labels - 1)]
    return None


def _split(number: int, text: str, following: Iterator[Line], delimiter: str) -> list[str]:
    """All cells of the record that starts with this line. Quotes may carry it over further lines."""
    if delimiter == ALIGNED:
        return re.split(r"\s{2,}|\t", text.strip())
    if '"' not in text:
        return text.split(None if delimiter == WHITESPACE else delimiter) or [""]

    def record() -> Iterator[str]:
        yield text.replace("\t", " ").strip() + "\n" if delimiter == WHITESPACE else text + "\n"
        for _, line in following:
            yield line + "\n"
        raise csv.Error

    try:
        return next(csv.reader(record(), delimiter=delimiter, skipinitialspace=True)) or [""]
    except csv.Error:
        raise InputError(f"a quote that opens in line {number:,} is never closed") from None


def _sniffed(head: list[str], options: ReadOptions) -> str:
    """The delimiter that leaves the most lines with numbers standing cleanly in cells of their own."""
    # Quoted text may hold any delimiter, so it is masked. The start of a line is evidence enough.
    sample = [re.sub(r'"[^"]*"', _masked, text[:400]) for text in head]
    # Titles and footnotes would vote for spaces. They are at the edges, and the table is between.
    plain = [at for at, text in enumerate(sample) if len(_WORD.findall(text)) < 4]
    table = sample[plain[0] : plain[-1] + 1] if len(plain) > 2 else sample
    sample = table[-30:]
    present = [mark for mark in DELIMITERS.values() if any(mark in text for text in sample)]
    tables = {mark: [_split(0, text.replace('"', ""), iter(()), mark) for text in sample] for mark in present}

    def score(mark: str) -> tuple[int, bool, int]:
        rows = [row for row in tables[mark] if len(row) > 1]
        clean = [row for row in rows if _is_clean(row) and not (mark == WHITESPACE and _holds_cells(row))]
        # "a b 1,5" is a pair with a decimal comma, since two columns make no matrix.
        wide = (
            options.input == "features" or mark != "," or 2 * sum(len(row) > 2 for row in clean) > len(clean)
        )
        return len(clean), wide, 0 if clean else len(rows)

    best = max(present, key=score, default=",")
    if best == WHITESPACE:
        tables[ALIGNED] = [_split(0, text, iter(()), ALIGNED) for text in sample]
        both = [(loose, tight) for loose, tight in zip(tables[best], tables[ALIGNED]) if _is_clean(loose)]
        spaced = any(len(tight) > 1 and len(loose) > len(tight) for loose, tight in both)
        same_numbers = all(
            sum(map(is_number, loose)) == sum(map(is_number, tight)) for loose, tight in both[1:]
        )
        if spaced and same_numbers:
            return ALIGNED
    return best


def _holds_cells(row: list[str]) -> bool:
    """Is a word of this row itself a label and its values, as in "1. ash,0.2,,"?"""
    return any(re.search(r"[,;|][-\d.]*[,;|]", word) for word in row if not is_number(word))


def _masked(match: re.Match[str]) -> str:
    return "0" if is_number(match[0][1:-1]) else "x"


def _is_clean(row: list[str]) -> bool:
    numbers = [is_number(cell) for cell in row]
    pieces = [re.split(r"[\s;,|]+", cell.strip()) for cell, number in zip(row, numbers) if not number]
    glued = any(
        len(cell) > 1 and all(is_number(piece) or is_missing(piece) for piece in cell) for cell in pieces
    )
    return any(numbers) and not glued
