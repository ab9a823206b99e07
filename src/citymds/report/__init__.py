"""One HTML file that shows a result, and needs no network."""

from collections.abc import Collection
from os import PathLike

from citymds.errors import InputError
from citymds.formats.metadata import MetadataLike
from citymds.plots.colouring import ColourChoice
from citymds.results.findings import Scree
from citymds.results.result import Result
from citymds.results.saving import check_writable, choose_format, write_file


def write_report(
    result: Result,
    path: str | PathLike[str],
    *,
    metadata: MetadataLike | None = None,
    color_by: ColourChoice | None = None,
    outline: str | None = None,
    arrows: bool | Collection[str] = False,
    scree: Scree | None = None,
    title: str | None = None,
) -> None:
    """Write the findings, the map, the diagnostics and whatever else the result holds as a web page, atomically.

    Args:
        metadata: a file, DataFrame or dict of variables, to colour the map by and to correlate with its axes.
        color_by: the column that colours the map at first, or one value for each object.
        outline: "hull" or "ellipse", around each group of `color_by`.
        arrows: True for an arrow for each numeric column of `metadata`, or the names of some.
        scree: what `citymds.scree` returned, to be shown too.
        title: the heading of the page.
    """
    from citymds.report.page import render_page

    if not isinstance(result, Result):
        raise InputError("write_report needs the Result of a fit, and then the path")
    check_report(path)
    page = render_page(result, metadata, color_by, outline, arrows, scree, title)
    write_file(path, page.encode(errors="replace"))


def check_report(path: str | PathLike[str]) -> None:
    """Fail now, rather than after a search, if the report could not be written."""
    choose_format(path, ["html"])
    check_writable(path)
