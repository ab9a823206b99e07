"""Markdown tables, and the figures in their cells."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

LONG_TABLE = 11  # rows


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def long_tables_last(page: str) -> str:
    """Each long table moves to the end of the page, under its section's name, and leaves a link behind."""
    blocks, moved, heading = [], [], ""
    for block in page.split("\n\n"):
        heading = block.lstrip("# ") if block.startswith("#") else heading
        if block.startswith("|") and block.count("\n") - 1 > LONG_TABLE:
            title = f"Table {len(moved) + 1}: {heading}"
            moved.append(f"### {title}\n\n{block}")
            anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            block = f"[Table {len(moved)}](#{anchor}) has each case."
        blocks.append(block)
    return "\n\n".join([*blocks, *["## Tables"] * bool(moved), *moved])


def figure(value: float) -> str:
    """Two or three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 10 else f"{value:.{max(1, 1 - int(np.floor(np.log10(value))))}f}"


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def median_and_longest(seconds: np.ndarray) -> list[str]:
    return [figure(np.median(seconds)), figure(seconds.max())]
