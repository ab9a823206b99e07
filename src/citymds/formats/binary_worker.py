"""Runs as a process of its own: a workbook or a MATLAB file on standard input, its contents on output.

The native readers of these formats may abort on a damaged file, or on one cell in a far corner of a sheet.
Here that ends only this process. It imports nothing of citymds, so as to start quickly.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

CELL_BYTES = 32  # what calamine sets aside for each cell of a sheet's bounding box


def send(message: object) -> None:
    pickle.dump(message, sys.stdout.buffer, protocol=5)


def workbook(content: bytes, wanted: str, most_cells: int) -> None:
    """Send the sheet names and the one chosen, then its rows in batches."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _limit_memory(most_cells * CELL_BYTES + 50 * len(content) + 10**9)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
    if wanted:
        chosen = [name for name in names if name == wanted]
        chosen += [name for name in names if name.casefold() == wanted.casefold()]
        chosen += [name for at, name in enumerate(names, 1) if str(at) == wanted]
    send((names, chosen[0] if chosen else None))
    sheet = book.get_sheet_by_name(chosen[0])
    send(sheet.height * sheet.width)
    errors = _error_cells(content, chosen[0])
    batch: list[tuple[int, list[object]]] = []
    # Rows are counted from the top of the sheet, wherever the table starts.
    last_column = sheet.end[1] if sheet.end else 0
    for number, row in enumerate(sheet.iter_rows() if sheet.end else (), 1):
        for column, text in errors.get(number, ()):  # counted from the right, where the row is sure to end
            row[column - last_column - 1] = text
        if row.count("") < len(row):
            batch.append((number, [cell if type(cell) in (str, float) else _plain(cell) for cell in row]))
        if len(batch) > 100 and len(batch) * len(row) > 100_000:
            send(batch)
            batch = []
    send(batch)


def _error_cells(content: bytes, name: str) -> dict[int, list[tuple[int, str]]]:
    """The #DIV/0! and its like in an xlsx sheet, by row. Calamine would pass them off as empty cells."""
    import re
    import zipfile
    from xml.etree.ElementTree import fromstring

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        sheet = next(
            node
            for node in fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            if node.get("name") == name
        )
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(node.attrib["Target"] for node in links if node.get("Id") == link)
        text = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    except (zipfile.BadZipFile, KeyError, StopIteration):
        return {}
    errors: dict[int, list[tuple[int, str]]] = {}
    pattern = rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>/]*>(?:<f[^>]*/>|<f[^<]*</f>)?<v>([^<]*)'
    for letters, row, error in re.findall(pattern, text) if b' t="e"' in text else ():
        column = sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters))) - 1
        errors.setdefault(int(row), []).append((column, error.decode()))
    return errors


def _plain(cell: object) -> str | float:
    return float(cell) if isinstance(cell, int) and not isinstance(cell, bool) else str(cell)


def matlab(content: bytes, most_cells: int) -> None:
    """Send the shape of every dense variable; then all as plain arrays and lists of text, or None if neither."""
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version, varmats_from_mat

    _limit_memory(most_cells * 16 + 2 * len(content) + 8 * 10**9)
    whole = io.BytesIO(content)
    parts = [whole] if matfile_version(whole)[0] == 0 else [part for _, part in varmats_from_mat(whole)]
    shapes = []
    for part in parts:
        with suppress(TypeError):  # a string, a table or another of MATLAB's objects, which have no shape
            shapes += [shape for name, shape, kind in whosmat(part) if kind != "sparse" and name[0] != "_"]
    send(shapes)
    variables: dict[str, object] = {}
    for part in parts:
        for name, value in loadmat(part).items():
            if not name.startswith("__"):
                _collect(name, value, variables)
    send(variables)


def _collect(name: str, value: Any, variables: dict[str, object]) -> None:
    if type(value).__name__ == "MatlabOpaque":
        own_name = value.flat[0][0] if name == "None" else name  # SciPy finds no name in an object's header
        variables[own_name.decode("latin1") if isinstance(own_name, bytes) else str(own_name)] = None
    elif hasattr(value, "toarray") or not hasattr(value, "dtype"):
        return
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            _collect(f"{name}.{field}", value.flat[0][field], variables)
    elif value.dtype.names:
        for field in value.dtype.names:
            _collect(f"{name}.{field}", value[field], variables)
    elif value.dtype.kind in "biuf":
        variables[name] = value
    elif value.dtype.kind == "U":
        variables[name] = [str(text) for text in value.flat]
    elif value.dtype.kind == "O" and all(cell is not None and cell.dtype.kind == "U" for cell in value.flat):
        variables[name] = ["".join(cell.flat) for cell in value.flat]
    elif value.dtype.kind == "O" and _are_alike(list(value.flat)):
        import numpy

        variables[name] = numpy.stack(list(value.flat))


def _are_alike(cells: list[Any]) -> bool:
    """Matrices of numbers, all of one shape."""
    plain = all(
        type(cell).__name__ == "ndarray" and cell.dtype.kind in "biuf" and cell.ndim == 2 for cell in cells
    )
    return plain and len({cell.shape for cell in cells}) == 1


def _limit_memory(count: int) -> None:
    try:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (count, count))
    except (ImportError, ValueError, OSError):
        pass  # Windows has no such limit, and a lower one may be in force


if __name__ == "__main__":
    kind, most_cells, wanted = sys.argv[1:]
    if kind == "mat":
        matlab(sys.stdin.buffer.read(), int(most_cells))
    else:
        workbook(sys.stdin.buffer.read(), wanted, int(most_cells))
    send(None)
