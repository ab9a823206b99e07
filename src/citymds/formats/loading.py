"""The first stage of reading: whatever the container, its cells or its array."""

import os
import re
from itertools import dropwhile, islice

import numpy as np

from citymds.data.features import MAX_ROWS
from citymds.errors import InputError
from citymds.formats import streams
from citymds.formats.arrays import Arrays
from citymds.formats.decoding import Line, Lines
from citymds.formats.delimited import FENCE, read_delimited
from citymds.formats.grid import HEAD_ROWS, Grid
from citymds.formats.log import ReadingLog
from citymds.formats.options import ReadOptions
from citymds.formats.phylip import is_phylip, read_phylip

FilePath = str | os.PathLike[str]


def load(
    path: FilePath, options: ReadOptions, log: ReadingLog, *, all_spelled: bool = False
) -> Grid | Arrays:
    if options.input == "features" and options.shape is None and streams.is_regular(path):
        _refuse_too_many_rows(path, options)
    with streams.opened(path, log) as source:
        is_text = log.format == "text"
        options.check_container(log.format if log.format in ("text", "npy", "mat") else "workbook")
        grid = Grid(options, place="line" if is_text else "row", all_spelled=all_spelled)
        if is_text:
            _read_text(Lines(source, options.encoding, log), grid, options, log)
        else:
            from citymds.formats import binary

            if log.format == "npy":
                return Arrays(binary.read_npy(source, options))
            if log.format == "mat":
                return Arrays(*binary.read_mat(source, options, log))
            binary.read_workbook(source, grid, options, log)
    if not len(grid):
        raise InputError("the file is empty" if is_text else "the sheet is empty")
    log.decimal = grid.numbers.mark
    return grid


def _read_text(lines: Lines, grid: Grid, options: ReadOptions, log: ReadingLog) -> None:
    wanted = dropwhile(lambda line: line[0] <= (options.skip_rows or 0) or FENCE.fullmatch(line[1]), lines)
    head: list[Line] = []
    for line in islice(wanted, HEAD_ROWS):
        head.append(line)
        if sum(len(text) for _, text in head) > 2 * streams.CHUNK_BYTES:
            break
    if not head:
        return
    guess = options.shape is None and options.input != "features" and options.separator in ("", " ", "\t")
    if options.shape == "phylip" or (guess and is_phylip(head)):
        log.format = "phylip"
        log.hint = "It was taken for PHYLIP; if it is not, use --shape matrix" * guess * (len(head) > 1)
        read_phylip(head, lines, grid, log)
        log.hint = ""
    else:
        read_delimited(head, lines, grid, options, log)


def _refuse_too_many_rows(path: FilePath, options: ReadOptions) -> None:
    """Count the rows before parsing them, which takes a hundred times as long."""
    if os.path.getsize(path) < MAX_ROWS // 200:
        return
    log = ReadingLog()
    with streams.opened(path, log) as source:
        if log.format != "text":
            return
        # What is not an object: the header, titles, and whatever else at the top has no digits.
        top = source.start.splitlines()[:-1]
        count = -max(1, sum(not re.search(rb"[,;\s]-?\d", line) for line in top)) - (options.skip_rows or 0)
        codes = np.frombuffer(b"\n", dtype=np.uint8)
        for chunk in source.chunks():
            codes = np.frombuffer(codes[-1:].tobytes() + chunk.replace(b"\0", b""), dtype=np.uint8)
            ends = (codes == ord("\n")) | (codes == ord("\r"))
            count += int(np.count_nonzero(ends[:-1] & ~ends[1:]))  # where a line starts
            if count > MAX_ROWS:
                raise InputError(f"it is past the limit of {MAX_ROWS:,} rows for a table of features")
