"""Small tables of numbers as text, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from citymds.data.text import harmless


@dataclass(frozen=True)
class TextTable:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # so many are set flush left; the rest hold numbers

    def __str__(self) -> str:
        lines = [[harmless(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines)]
        return "\n".join(
            "  ".join(
                cell.ljust(width) if column < self.text_columns else cell.rjust(width)
                for column, (cell, width) in enumerate(zip(line, widths))
            ).rstrip()
            for line in lines
        )


def figure(value: float, form: str) -> str:
    return "undefined" if math.isnan(value) else format(value, form)


def p_statement(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def estimate(value: float, standard_error: float | None, form: str = ".6f") -> str:
    """`form` is a precision and a type. Decimals are added until the standard error shows."""
    if not standard_error or not math.isfinite(standard_error):
        return figure(value, form)
    if form.endswith("g"):
        return f"{value:{form}} ± {standard_error:.2g}"
    needed = -math.floor(math.log10(standard_error)) - (2 if form.endswith("%") else 0)
    form = f".{min(9, max(int(form[1:-1]), needed))}{form[-1]}"
    return f"{value:{form}} ± {standard_error:{form}}"
