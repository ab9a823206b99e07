"""Lines of delimited text to cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

from citymds.errors import InputError
from citymds.formats.decoding import Line
from citymds.formats.grid import BATCH_CELLS, HEAD_ROWS, Grid
from citymds.formats.numbers import is_missing, is_number
from citymds.formats.options import DELIMITERS, WHITESPACE, Account, Options

ALIGNED = "  "  # columns set apart by two spaces or more, so that a label may hold single ones

FENCE = re.compile(r"```\w*\s*")

_QUOTED_LABEL = re.compile(r'"([^"]*)"(?=(.))')


def read_delimited(
    head: list[Line], rest: Iterator[Line], grid: Grid, options: Options, account: Account
) -> None:
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', head[0][1])  # Excel's convention
    head = head[1:] if declared else head
    delimiter = options.separator or (
        declared[1] if declared else _sniffed([text for _, text in head], options)
    )
    grid.numbers.delimiter = delimiter
    account.format = {",": "csv", ";": "csv", "\t": "tsv"}.get(delimiter, "text")
    account.delimiter = {mark: name for name, mark in DELIMITERS.items()}.get(delimiter[0], delimiter)
    lines = chain(head, rest)
    while _read_batch(lines, delimiter, grid):
        pass


def _read_batch(lines: Iterator[Line], delimiter: str, grid: Grid) -> bool:
    """Split only the labels off each line, and leave the numbers to be parsed all at once."""
    labels = max(grid.kept, default=0) + 1
    whole = not len(grid) or delimiter == ALIGNED or not delimiter.isascii()
    splitter = None if delimiter == WHITESPACE else delimiter
    joiner = splitter or "\t"
    rows: list[list[str]] = []
    numbers, tails, counts, cells = [], [], [], 0
    for number, text in lines:
        if len(text) > grid.most_columns:
            width = text.count(splitter) if splitter else len(text.split(None, grid.most_columns))
            if width > grid.most_columns:
                raise grid.too_large()
        if text[0] in "#`" and _is_remark(text, delimiter, bool(len(grid)) or _has_numbers(rows)):
            continue
        row = None if whole else _split_labels(text, splitter, labels)
        tail = row.pop() if row and len(row) > labels else None
        if row is None:
            row = _split(number, text, lines, delimiter)
        if tail is not None and not splitter:
            tail = joiner.join(tail.split())
        if not whole and not row[0].strip() and not "".join([*row, tail or ""]).replace(joiner, "").strip():
            continue
        numbers.append(number)
        rows.append(row)
        tails.append(tail)
        counts.append(0 if tail is None else tail.count(joiner) + 1)
        cells += len(row) + counts[-1]
        if (cells > BATCH_CELLS and len(rows) > 4) or (not len(grid) and len(rows) > 4 * HEAD_ROWS):
            break
    run = joiner.join(tail for tail in tails if tail is not None)
    if any(counts) and (values := grid.numbers.run(run, joiner)) is not None:
        grid.add(numbers, rows, (counts, values))
    else:
        grid.add(
            numbers, [row if tail is None else row + tail.split(joiner) for row, tail in zip(rows, tails)]
        )
    return bool(rows)


def _is_remark(text: str, delimiter: str, within_data: bool) -> bool:
    """A code fence, or a comment below the header. One above it is kept, since it may be the header."""
    if FENCE.fullmatch(text):
        return True
    return within_data and text.startswith("# ") and (delimiter == WHITESPACE or delimiter not in text)


def _has_numbers(rows: list[list[str]]) -> bool:
    return any(row[0][:1] != "#" and len(row) > 1 and is_number(row[-1]) for row in rows[-3:])


def _split_labels(text: str, splitter: str | None, labels: int) -> list[str] | None:
    """The first cells and then the rest of the line in one piece; None if that takes the csv module."""
    if '"' not in text:
        return text.split(splitter, labels) or None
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


def _sniffed(head: list[str], options: Options) -> str:
    """The delimiter that leaves the most lines with numbers standing cleanly in cells of their own."""
    # Quoted text may hold any delimiter, so it is masked. The start of a line is evidence enough.
    sample = [re.sub(r'"[^"]*"', _masked, text[:400]) for text in head[-30:]]
    present = [mark for mark in DELIMITERS.values() if any(mark in text for text in sample)]
    tables = {mark: [_split(0, text.replace('"', ""), iter(()), mark) for text in sample] for mark in present}

    def score(mark: str) -> tuple[int, bool, int]:
        rows = [row for row in tables[mark] if len(row) > 1]
        clean = [row for row in rows if _is_clean(row)]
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


def _masked(match: re.Match[str]) -> str:
    return "0" if is_number(match[0][1:-1]) else "x"


def _is_clean(row: list[str]) -> bool:
    numbers = [is_number(cell) for cell in row]
    pieces = [re.split(r"[\s;,|]+", cell.strip()) for cell, number in zip(row, numbers) if not number]
    glued = any(
        len(cell) > 1 and all(is_number(piece) or is_missing(piece) for piece in cell) for cell in pieces
    )
    return any(numbers) and not glued
