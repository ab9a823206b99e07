"""Users' text in a picture: literal, of bounded length, and in a font that has its characters."""

import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes

LONGEST = 36


def printable(text: str, longest: int = LONGEST) -> str:
    """One line without control characters, which XML forbids. Long names mostly differ at an end."""
    text = "".join(" " if _is_control(character) else character for character in text)
    if len(text) <= longest:
        return text
    return text[: longest * 2 // 3 - 1] + "…" + text[-(longest // 3) :]


def literal(texts: Iterable[str]) -> dict[str, Any]:
    """Text properties under which `texts` are drawn as they are, never as mathematics."""
    families = list(matplotlib.rcParams["font.family"])
    missing = {ord(character) for text in texts if not text.isascii() for character in text}
    if missing:
        missing -= _characters(font_manager.findfont(font_manager.FontProperties(family=families)))
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name) if missing else ():
        regular = font.style == "normal" and font.weight == 400 and not font.name.startswith("Last Resort")
        if regular and missing & _characters(font.fname):
            families.append(font.name)
            missing -= _characters(font.fname)
            if not missing:
                break
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def only_punctuation(names: Iterable[str]) -> bool:
    """Such codes have little ink, so they are set wide and bold."""
    return all(name.isascii() and not any(map(str.isalnum, name)) for name in names)


def lettering(names: Sequence[str], size: float) -> dict[str, Any]:
    """`literal`, at a size."""
    if only_punctuation(names):
        return literal(names) | {"fontsize": size + 1, "fontfamily": "monospace", "fontweight": "bold"}
    return literal(names) | {"fontsize": size}


def set_title(ax: Axes, title: str | None) -> Axes:
    if title:
        legend = ax.get_legend()
        above = legend is not None and legend.get_window_extent().y1 > ax.bbox.y1 + 1
        text = textwrap.fill(printable(title, 200), 70)
        ax.set_title(text, pad=24 if above or not ax.axison else 8, **literal([text]))
    return ax


def _is_control(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in "\ufffe\uffff"


@cache
def _characters(font_file: str) -> frozenset[int]:
    try:
        font = font_manager.get_font(font_file)
    except (OSError, RuntimeError):  # listed in Matplotlib's cache, but gone or broken
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())
