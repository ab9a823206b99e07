"""Pictures as files, made without pyplot."""

import base64
import io
import warnings
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes

from citymds.errors import FitWarning, InputError
from citymds.plots.style import offscreen
from citymds.results.saving import check_writable, write_file

# Without dates, the same result gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SETTINGS: Any = {
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",  # text stays text, to be searched and edited
    "svg.hashsalt": "citymds",
    "text.usetex": False,
}


def check_picture(path: str | PathLike[str]) -> None:
    """Fail now, rather than after a search, if the picture could not be written."""
    _format_of(path)
    check_writable(path)


def save_picture(
    path: str | PathLike[str], draw: Callable[..., Axes], *subject: object, **options: Any
) -> None:
    """Write `draw(*subject, **options)` in the format that the suffix names, atomically."""
    write_file(path, render(_format_of(path), draw, *subject, **options))


def as_address(kind: str, draw: Callable[..., Axes], *subject: object, **options: Any) -> str:
    """For an image in a page: there nothing in it can run, and no identifier clashes with the page's own."""
    encoded = base64.b64encode(render(kind, draw, *subject, **options)).decode()
    return f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{encoded}"


def render(
    kind: str, draw: Callable[..., Axes], *subject: object, dpi: int = 300, **options: object
) -> bytes:
    picture = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS), offscreen(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        figure: Any = draw(*subject, **options).figure
        figure.savefig(picture, format=kind, dpi=dpi, bbox_inches="tight", metadata=_METADATA[kind])
    # Matplotlib warns of each missing character at each drawing; once is enough.
    others = [warning for warning in caught if "missing from" not in str(warning.message)]
    for warning in others:
        warnings.warn(warning.message, stacklevel=2)
    if len(others) < len(caught) and kind != "svg":
        message = "no installed font has all the characters of the labels: install one, or write SVG"
        warnings.warn(message, FitWarning, stacklevel=2)
    return picture.getvalue()


def _format_of(path: str | PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(f"cannot write {path}: the name of a picture must end in .png, .svg or .pdf")
    return kind
