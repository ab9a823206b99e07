"""Users' text in messages."""

import reprlib
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import SupportsInt

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80


def quoted(text: object) -> str:
    """A user's text for a message: cut to length, and with control characters escaped."""
    return _SHORT.repr(text)


def listed(texts: Sequence[str], most: int = 5) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + more


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'s' * (int(count) != 1)}" if count else f"no {noun}s"


def wrapped(text: str, width: int = 79) -> str:
    """Long lines broken between words, never inside one. Rows of tables, which hold runs of spaces, stay whole."""
    return "\n".join(
        line if "  " in line else textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
        for line in text.split("\n")
    )


def harmless(text: str, kept: str = "") -> str:
    """With its control characters, other than those `kept`, spelled out: a terminal would obey them."""
    return "".join(
        repr(item)[1:-1] if item not in kept and unicodedata.category(item) in ("Cc", "Cs") else item
        for item in text
    )
