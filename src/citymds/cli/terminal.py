"""Messages for the user, on standard error."""

import os
import sys
from typing import TextIO

from citymds.data.text import harmless, wrapped

WIDEST = 120


def say(*lines: str) -> None:
    print(fitted_to(sys.stderr, harmless("\n".join(lines), kept="\n")), file=sys.stderr, flush=True)


def fitted_to(stream: TextIO, text: str, indent: int = 0) -> str:
    """A terminal would break long lines in mid-word. For a file or a pipe they stay whole, to be searched."""
    try:
        if not stream.isatty():
            return text
        columns = os.get_terminal_size(stream.fileno()).columns
    except (AttributeError, OSError, ValueError):  # closed, or no real file
        return text
    return wrapped(text, max(20, min(columns or 80, WIDEST) - 1 - indent))
