"""Cutting many short lines of equally many cells into columns, without making a string of each cell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from citymds.arrays import Indices

NARROW = 40  # cells in a row: up to this many, lines are quicker to read by columns
LONGEST_CELL = 256  # bytes
_NEW_LINE, _QUOTE = ord("\n"), ord('"')
_MASKS = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)  # by the bytes that count
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class CodedColumn(NamedTuple):
    run: str  # the distinct cells, and a few repeats, with a line end between them
    size: int  # of that run
    codes: Indices  # each row's cell among those


def even_columns(lines: str, delimiter: str) -> list[CodedColumn] | None:
    """None unless every line has as many cells, and no line is a remark or needs its quotes."""
    text = f"\n{lines}\n"
    if delimiter == " " and any(gap in text for gap in ("  ", "\t", "\n ", " \n")):
        text = "\n".join(map(" ".join, map(str.split, text.split("\n"))))
    if "\0" in text:
        return None
    content = (text + "\0" * (LONGEST_CELL + 8)).encode(errors="replace")
    codes = np.frombuffer(content, np.uint8)
    breaks = codes == _NEW_LINE
    ends = np.flatnonzero(breaks | (codes == ord(delimiter)))
    width, spare = divmod(len(ends) - 1, np.count_nonzero(breaks) - 1)
    if spare or width > NARROW or not breaks[ends[::width]].all():
        return None
    starts, ends = ends[:-1] + 1, ends[1:]
    if ("#" in text or "`" in text) and np.isin(codes[starts[::width]], list(b"#`")).any():
        return None
    if '"' in text:
        opened, closed = codes[starts] == _QUOTE, (codes[ends - 1] == _QUOTE) & (ends - starts > 1)
        if (opened != closed).any() or np.count_nonzero(codes == _QUOTE) != 2 * np.count_nonzero(opened):
            return None
        starts, ends = starts + opened, ends - opened
    if (lengths := ends - starts).max() > LONGEST_CELL:
        return None
    return [_coded(content, starts[at::width].copy(), lengths[at::width].copy()) for at in range(width)]


def _coded(content: bytes, starts: Indices, lengths: Indices) -> CodedColumn:
    # The eight bytes from each place on.
    eights = np.ndarray((len(content) - 7,), "<u8", content, strides=(1,))
    offsets = range(0, max(1, int(lengths.max())), 8)
    words = [eights[starts + offset] & _MASKS[np.clip(lengths - offset, 0, 8)] for offset in offsets]
    twins = _twins(words)
    kept = np.flatnonzero(twins == np.arange(len(twins)))
    numbers = np.empty(len(twins), np.int64)
    numbers[kept] = np.arange(len(kept))
    cells = np.column_stack([*(word[kept] for word in words), np.full(len(kept), _NEW_LINE, np.uint64)])
    run = cells.astype("<u8", copy=False).tobytes().translate(None, b"\0")[:-1].decode()
    return CodedColumn(run, len(kept), numbers[twins])


def _twins(words: list[NDArray[np.uint64]]) -> Indices:
    """For each row, one with the same words, which stands for itself. Rows that collide in the hash stay alone."""
    hashes, rows = np.zeros(len(words[0]), np.uint64), np.arange(len(words[0]))
    for word in words:
        hashes = (hashes ^ word) * _MIXER
    slots, table = (hashes >> np.uint64(47)).view(np.int64), np.empty(1 << 17, np.int32)
    table[slots] = rows
    twins = table[slots].astype(np.int64)
    same = np.logical_and.reduce([word[twins] == word for word in words])
    return np.where(same, twins, rows)
