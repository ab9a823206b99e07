"""Which cells are numbers, and their values."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from citymds.arrays import Floats
from citymds.errors import InputError
from citymds.formats.options import ReadOptions

BLANK, NUMBER, MISSING, TEXT = range(4)
KIND, CENSORED, SPREAD = 3, 4, 8  # a cell's kind is two bits; the others say that it held >10000, or 12 ± 3

Cell = str | float  # a workbook holds numbers as such

_MISSING = frozenset(["na", "nan", "n/a", "#n/a", "<na>", "null", "?", "-", "--", "–", "—", ".", "*"])
_TRUTHS = {"true": 1.0, "false": 0.0}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}'’\xa0\u202f\u2009]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand and more, or three decimals?
_QUALIFIED = re.compile(
    r"([<>]=?|[≤≥＜＞])?\s*([^<>±\s][^<>±]*?)"
    r"(\s*(?:±|\+/?[-−])\s*[\d.,]+(?:\s*\([^()]*\))?|\s+\([-–−\d.,;\s]+\)|\s*(?:\*{1,4}|[†‡]))?"
)
_SIGNS = re.compile(r"[<>≤≥＜＞±*†‡)]|\+/?[-−]")
_ENOUGH_VOTES = 300

_NUMERALS = b"0123456789.,+-eE"


def parsed(cell: str, mark: str) -> float | None:
    """The number that the cell spells with this decimal mark, if any."""
    text = cell.strip().replace("−", "-")
    if not text.replace(mark, "").isdigit() and _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^\d{mark}+-]", "", text)
    if "_" in text or ("." if mark == "," else ",") in text or text.endswith(","):
        return None
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return None if math.isnan(value) else value


def unqualified(cell: str) -> tuple[str, int]:
    """The number in a cell such as >10000, 12 ± 3, 12 (9-15) or 0.12**, and the bits that say which it was."""
    if len(cell) > 100 or not _SIGNS.search(cell) or not (match := _QUALIFIED.fullmatch(cell.strip())):
        return cell, 0
    return match[2], CENSORED * bool(match[1]) | SPREAD * bool(match[3])


def is_number(cell: str) -> bool:
    cell = unqualified(cell)[0]
    return parsed(cell, ".") is not None or parsed(cell, ",") is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def missing_codes(options: ReadOptions) -> list[float]:
    """The numbers among the words for a missing value."""
    codes = (parsed(str(word).replace(",", "."), ".") for word in options.missing)
    return [code for code in codes if code is not None]


class Numbers:
    """Reads the cells of one file. The first cells that show a decimal mark settle it for the rest."""

    def __init__(self, options: ReadOptions, *, plain: bool = False) -> None:
        """If `plain`, nothing but a numeral is a number."""
        self.mark, self.censored, self._plain = options.decimal, options.censored, plain
        words = [str(word).strip().lower() for word in options.missing]
        self.codes = missing_codes(options)
        # A code such as 99 may also be a label, so it stays a number until the values are taken.
        self._missing = _MISSING.union(word for word in words if parsed(word.replace(",", "."), ".") is None)
        self.delimiter = ""
        self._truths = _TRUTHS if options.input == "features" and not plain else {}
        self._has_blanks = False

    def settle_mark(self, rows: Sequence[Sequence[Cell]], lines: Sequence[int], place: str) -> None:
        votes = {".": 0, ",": 0}
        doubtful: dict[str, tuple[int, str]] = {}
        for line, row in zip(lines, rows):
            marked = [cell for cell in row if isinstance(cell, str) and ("." in cell or "," in cell)]
            for cell in (unqualified(cell)[0].strip() for cell in marked[:_ENOUGH_VOTES]):
                if _EITHER.fullmatch(cell):
                    doubtful.setdefault("," if "," in cell else ".", (line, cell))
                else:
                    for mark in votes:
                        votes[mark] += parsed(cell, mark) is not None
            if sum(votes.values()) > _ENOUGH_VOTES:
                break
        if any(votes.values()):
            self.mark = max(votes, key=lambda mark: votes[mark])
        elif doubtful:
            # Among values such as 567, 1,234 may well be a thousand; between semicolons, so may 1.234.
            unsure = "," if "," in doubtful else "." if self.delimiter == ";" else None
            cells = (str(cell).strip() for row in rows for cell in row[1:])
            if unsure and (
                len(doubtful) > 1 or any(cell.isdigit() and len(cell) in (2, 3) for cell in cells)
            ):
                line, cell = doubtful[unsure]
                raise InputError(
                    f"{place} {line:,} holds {cell}, which may have decimals or thousands: "
                    "give the decimal mark with --decimal . or --decimal ,"
                )
            self.mark = next(iter(doubtful))

    def cell(self, cell: Cell) -> tuple[int, float]:
        """The kind and the value of one cell."""
        if not isinstance(cell, str):
            return MISSING if math.isnan(cell) else NUMBER, cell
        text = cell.strip().lower()
        if not text or text in self._missing:
            return MISSING if text else BLANK, math.nan
        value, bits = self._truths.get(text), 0
        if not text[0].isalpha() or text.startswith("inf"):
            value = parsed(text, self.mark or ".")
            if value is None and not self._plain:
                text, bits = unqualified(text)
                value = parsed(text, self.mark or ".")
        if value is None:
            return TEXT, math.nan
        return NUMBER | bits, math.nan if bits & CENSORED and self.censored == "missing" else value

    def run(self, text: str, delimiter: str) -> Floats | None:
        """Many cells at once, with NaN for a gap; None if any of them needs a closer look."""
        if not text.isascii():
            return None
        run = text.encode()
        if delimiter != ",":
            if (b"." if self.mark == "," else b",") in run:
                return None
            run = run.translate(bytes.maketrans(b"," + delimiter.encode(), b".,"))
        elif self.mark == "," and b"." in run:
            return None
        if self.mark is None and b"." in run:
            return None
        others = run.translate(None, _NUMERALS)
        if others and not others.replace(
            b"NA", b""
        ):  # R's gaps; single bytes are found far faster than pairs
            run, others = (part.replace(b"N", b"n").replace(b"A", b"an") for part in (run, others))
        for gap in (b"NA", b"NaN", b"?", b"n/a", b"N/A"):
            if gap in others:
                run, others = run.replace(gap, b"nan"), others.replace(gap, b"nan")
        if not self._has_blanks and (values := self._plain_run(run, others)) is not None:
            return values
        self._has_blanks = True
        run = b"," + (run.replace(b", ", b",") if b" " in others else run) + b","
        for gap in (b",,", b",-,"):
            if gap in run:  # twice, since neighbours share a comma
                run = run.replace(gap, b",nan,").replace(gap, b",nan,")
        return self._plain_run(run[1:-1], run.translate(None, _NUMERALS))

    def _plain_run(self, run: bytes, others: bytes) -> Floats | None:
        """`others` is what the run holds beside numerals and commas."""
        whole = not others and not any(mark in run for mark in (b".", b"e", b"E"))
        for kind in (np.int64, np.float64)[not whole :] if run.strip() else ():  # integers parse faster
            with suppress(ValueError):
                return np.loadtxt([run.decode()], kind, delimiter=",", comments=None, ndmin=1).astype(float)
        return None
