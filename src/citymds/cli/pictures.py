"""The flags that ask for a picture or a report."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from citymds.data.settings import one_of
from citymds.errors import InputError

if TYPE_CHECKING:
    from citymds.analysis.outside import AxisCorrelations, Columns
    from citymds.results.result import Result

SavedResult = Annotated[
    str, Argument(metavar="RESULT", help="A result saved with --json, or - for standard input.")
]
Metadata = Annotated[
    str | None,
    Option(metavar="FILE", help="A table of variables, with the objects' labels in its first column."),
]
ColorBy = Annotated[str | None, Option(metavar="COLUMN", help="Colour the map by this column of --metadata.")]
Title = Annotated[str | None, Option(metavar="TEXT", help="A title for the picture or the report.")]


def load_result(file: str) -> "Result":
    from citymds.formats import reader, streams
    from citymds.results.result import Result

    with reader.naming(file), streams.raw(file) as stream:
        return Result.from_json(stream.read())


# Each kind of picture, with those of the map's options that it takes too.
KINDS = {
    "map": ("metadata", "color_by", "outline", "arrows", "labels", "axes", "panels", "spread"),
    "shepard": (),
    "stress-by-object": (),
    "progress": (),
    "runners-up": ("axes",),
    "permutation-test": (),
    "cross-validation": (),
    "comparison": ("metadata", "color_by"),
    "subject-weights": ("axes",),
    "subject-errors": (),
}
IN_REPORT = ("metadata", "color_by", "outline", "arrows")
PlotFile = Annotated[str | None, Option(metavar="FILE", help="Draw the map: .png, .svg or .pdf.")]


@dataclass(frozen=True)
class Look:
    """What a picture shows."""

    kind: Annotated[str, Option(metavar="NAME", help=f"What to draw: {', '.join(KINDS)}.")] = "map"
    metadata: Metadata = None
    color_by: ColorBy = None
    outline: Annotated[
        str | None, Option(metavar="SHAPE", help="Draw a hull or an ellipse around each group of --color-by.")
    ] = None
    arrows: Annotated[
        bool, Option("--arrows", help="Draw an arrow for each numeric column of --metadata.")
    ] = False
    arrow: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Draw an arrow for this column only. May be repeated."),
    ] = None
    title: Title = None
    labels: Annotated[
        bool | None, Option("--labels/--no-labels", help="Name the objects. Default: unless they are many.")
    ] = None
    label: Annotated[
        list[str] | None, Option(metavar="NAME", help="Name only this object. May be repeated.")
    ] = None
    axes: Annotated[str | None, Option(metavar="1,2", help="Show only these axes.")] = None
    panels: Annotated[bool, Option("--panels", help="Show three axes as panels of pairs.")] = False
    no_spread: Annotated[
        bool, Option("--no-spread", help="Leave out the jackknife's spread, or the confidence regions.")
    ] = False

    def options(self) -> dict[str, Any]:
        """Those that were given, as keywords of `plots.map`."""
        options = {
            "metadata": self.metadata,
            "color_by": self.color_by,
            "outline": self.outline,
            "arrows": self.arrow or self.arrows or None,
            "labels": self.label or self.labels,
            "axes": None if self.axes is None else _axis_numbers(self.axes),
            "panels": self.panels or None,
            "spread": False if self.no_spread else None,
        }
        return {name: value for name, value in options.items() if value is not None}


@dataclass(frozen=True)
class Pictures:
    plot: PlotFile = None
    report: Annotated[str | None, Option(metavar="FILE", help="Write an HTML report that works offline.")] = (
        None
    )
    look: Look = Look()

    def check(self, labels: Sequence[str], dims: int | None = None) -> None:
        """Fail before the search for whatever would fail after it. Pictures have no limit of size."""
        self.check_flags()
        options, columns = self.look.options(), self._columns(labels)
        if options.keys() <= {"metadata"}:
            return
        from citymds.plots import arrows, colouring, outlines, scene

        colours = colouring.choose_colouring(labels, columns, self.look.color_by)
        arrows.choose_variables(options.get("arrows", False), columns, colours)
        if self.look.outline is not None:
            outlines.check_outline(self.look.outline, colours)
        if self.look.label:
            scene.named_rows(labels, self.look.label)
        if dims is not None:
            scene.chosen_axes(options.get("axes"), dims)

    def check_flags(self) -> None:
        kind = one_of("--kind", self.look.kind, tuple(KINDS))
        if kind != "map" and self.plot is None:
            raise InputError("--kind needs a picture to draw: add --plot")
        # The metadata also serve the summary's correlations.
        used = {"metadata", *KINDS[kind] * (self.plot is not None), *IN_REPORT * (self.report is not None)}
        if unused := [name for name in self.look.options() if name not in used]:
            name = unused[0].replace("_", "-")
            if self.plot is not None:
                raise InputError(f"--kind {kind} has no {name} option")
            flag = {"spread": "no-spread"}.get(name, name)
            raise InputError(
                f"--{flag} needs a map to show it on: add --plot{' or --report' * (unused[0] in IN_REPORT)}"
            )
        if self.plot is not None:
            from citymds.plots.saving import check_picture

            check_picture(self.plot)
        if self.report is not None:
            from citymds.report import check_report

            check_report(self.report)

    def write(self, result: "Result") -> None:
        """The report first: it suits any result, while a picture may ask for an axis that the map lacks."""
        look = self.look
        options = look.options() | {"metadata": self._columns(result.labels)}
        if self.report is not None:
            from citymds.report import write_report

            write_report(result, self.report, title=look.title, **_among(IN_REPORT, options))
        if self.plot is not None:
            from citymds import plots
            from citymds.plots.saving import save_picture
            from citymds.plots.text import set_title

            draw = getattr(plots, look.kind.replace("-", "_"))
            save_picture(
                self.plot, lambda: set_title(draw(result, **_among(KINDS[look.kind], options)), look.title)
            )

    def correlations(self, result: "Result") -> "AxisCorrelations | None":
        if (columns := self._columns(result.labels)) is None:
            return None
        from citymds.analysis.outside import correlate_axes

        return correlate_axes(result, columns)

    def _columns(self, labels: Sequence[str]) -> "Columns | None":
        """Read once: the file may be a pipe, or change during the search."""
        if self.look.metadata is not None and not self._read:
            from citymds.analysis.outside import columns_of

            self._read.append(columns_of(self.look.metadata, labels))
        return self._read[0] if self._read else None

    @cached_property
    def _read(self) -> "list[Columns]":
        return []


def _among(names: Sequence[str], options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in names}


def _axis_numbers(text: str) -> list[int]:
    try:
        return [int(number) for number in text.split(",")]
    except ValueError:
        raise InputError(
            f"--axes takes numbers with commas between them, such as 1,3, not {text!r}"
        ) from None
