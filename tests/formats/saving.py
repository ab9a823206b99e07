"""Random matrices, saved in the ways that people save them. Nothing here uses citymds."""

import csv
import gzip
import io

import numpy as np

WORDS = [
    "Zürich",
    "Köln",
    "NA",
    "0101",
    "a,b",
    "São Paulo",
    "x;y",
    "1_2",
    "7-Up",
    "#3",
    "o'clock",
    'say "hi"',
]
SHAPES = ["square", "lower", "lower with diagonal", "upper", "upper with diagonal", "pairs", "both ways"]
PLAIN = [f"{letter}{suffix}" for suffix in ("", "x", "_2", "7") for letter in "abcdefghijklmnopqrstuvwxyz"]


def random_matrix(random, count):
    upper = np.triu(random.uniform(1, 90, (count, count)), 1)
    upper = upper.round(random.choice([0, 2, 15])) * random.choice([1, 1, 1, 1e-315, 1e298])
    return upper + upper.T


def random_labels(random, count):
    kind = random.choice(["plain", "awkward", "numbers", "counting"])
    if kind == "numbers":
        return [str(number) for number in random.choice(np.arange(400, 700), count, replace=False)]
    if kind == "counting":
        start = random.integers(2)
        return [str(start + at) for at in range(count)]
    pool = PLAIN if kind == "plain" else WORDS + PLAIN[: max(6, count)]
    return [str(label) for label in random.choice(pool, count, replace=False)]


def as_rows(matrix, labels, shape, sides="both", fill=None, diagonal=0.0, corner=""):
    """Cells, with floats for numbers. With `fill` None a triangle is ragged."""
    count = len(matrix)
    if shape in ("pairs", "both ways"):
        pairs = [(i, j) for i in range(count) for j in range(count) if i < j or shape == "both ways"]
        rows = [[labels[i], labels[j], float(matrix[i, j])] for i, j in pairs]
        return [["from", "to", "distance"]] * (sides == "both") + rows
    rows = []
    for i in range(count):
        held = {"square": range(count), "lower": range(i), "upper": range(i + 1, count)}[shape.split()[0]]
        cells = [float(matrix[i, j]) if j in held else fill for j in range(count)]
        if shape not in ("lower", "upper"):
            cells[i] = diagonal
        rows.append([labels[i]] * (sides in ("both", "rows")) + [cell for cell in cells if cell is not None])
    if sides in ("both", "columns"):
        rows.insert(0, [corner] * (sides == "both" and corner is not None) + list(labels))
    return rows


def as_text(rows, delimiter=",", decimal=".", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    for row in rows:
        cells = [cell if isinstance(cell, str) else repr(cell).removesuffix(".0") for cell in row]
        writer.writerow(new if new is old else new.replace(".", decimal) for old, new in zip(row, cells))
    return text.getvalue()


def as_phylip(matrix, labels, shape, *, strict, per_line=1000):
    lines = [f"{len(matrix):5}"]
    for name, *values in as_rows(matrix, labels, shape, "rows"):
        parts = [" ".join(map(repr, values[at : at + per_line])) for at in range(0, len(values), per_line)]
        lines.append((f"{name:<10}" if strict else f"{name} ") + "\n  ".join(parts))
    return "\n".join(lines) + "\n"


def as_workbook(sheets, kind="xlsx", top=0, left=0):
    """`sheets` maps each name to its rows."""
    file = io.BytesIO()
    if kind == "ods":
        import pandas as pd

        with pd.ExcelWriter(file, engine="odf") as writer:
            for name, rows in sheets.items():
                place = {"startrow": top, "startcol": left, "header": False, "index": False}
                pd.DataFrame([row + [None] * (9 - len(row)) for row in rows]).to_excel(
                    writer, sheet_name=name, **place
                )
        return file.getvalue()
    if kind == "xls":
        import xlwt

        book = xlwt.Workbook()
    else:
        import openpyxl

        book = openpyxl.Workbook()
        book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.add_sheet(name) if kind == "xls" else book.create_sheet(name)
        for i, row in enumerate(rows, top):
            for j, cell in enumerate(row, left):
                if cell != "":
                    sheet.write(i, j, cell) if kind == "xls" else sheet.cell(i + 1, j + 1, cell)
    book.save(file)
    return file.getvalue()


def random_file(random, counts=(3, 4, 5, 6, 9, 14, 70)):
    """The bytes of a text file, the matrix and the labels that it holds, and a description for failures."""

    def pick(*choices):
        return choices[random.integers(len(choices))]

    count = pick(*counts)
    matrix, labels = random_matrix(random, count), random_labels(random, count)
    shape, delimiter = pick(*SHAPES), pick(",", ";", "\t", " ")
    sides = (
        "both"
        if labels[0].isdigit() and labels[1].isdigit()
        else pick("both", "both", "rows", "columns", "none")
    )
    fill = None if delimiter == " " else pick(None, "", "NA")
    if "diagonal" in shape and pick(True, False):
        fill = 0.0
    diagonal = 0.0 if fill == 0.0 or sides == "none" else pick(0.0, 0.0, "-")
    if count > 4 and fill in ("", "NA") and pick(True, False):
        matrix[1, 3] = matrix[3, 1] = np.nan
    corner = pick("", "name", None) if "diagonal" in shape or shape == "square" else pick("", "name")
    rows = as_rows(matrix, labels, shape, sides, fill, diagonal, corner)
    gap = pick("NA", "NaN", "?", "n/a", fill)
    rows = [[gap if cell != cell else cell for cell in row] for row in rows]
    extra = pick(None, None, "title", "trailing", "blank rows", "footnote")
    if extra == "title":
        rows = [["Distances between the sites"], [], *rows]
    elif extra == "trailing":
        rows = [[*row, ""] for row in rows if row] if delimiter != " " else rows
    elif extra == "blank rows":
        rows = [*rows[:2], [], *rows[2:], [], []]
    elif extra == "footnote":
        rows = [*rows, [], ["Source: our survey"]]
    decimal = "." if delimiter == "," else pick(".", ",")
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    text = as_text(rows, delimiter, decimal, pick("\n", "\r\n", "\r"), quoting)
    content = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"))
    if sides == "none" and shape not in ("pairs", "both ways"):
        labels = [str(at + 1) for at in range(count)]
    description = f"{shape}, {sides}, {text[:400]!r}"
    return gzip.compress(content) if pick(0, 0, 0, 1) else content, matrix, tuple(labels), description
