"""Users' text in a picture: literal, of bounded length, and in a font that has its characters."""

import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager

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


def _is_control(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in "\ufffe\uffff"


@cache
def _characters(font_file: str) -> frozenset[int]:
    try:
        font = font_manager.get_font(font_file)
    except (OSError, RuntimeError):  # listed in Matplotlib's cache, but gone or broken
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())
