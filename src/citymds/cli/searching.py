"""What the commands that search share: their flags, and their opening and closing steps."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from citymds.cli import terminal
from citymds.cli.output import (
    DELIMITERS,
    NO_SUBJECTS,
    TABLE_FORMATS,
    Output,
    SubjectsFile,
    check_distinct,
    check_table,
    command_line,
    write_subjects,
)
from citymds.cli.pictures import Pictures
from citymds.cli.reading import Reading
from citymds.errors import InputError, Interrupted
from citymds.running import signals
from citymds.search import METHODS, method_class

if TYPE_CHECKING:
    from citymds.data.sources import Data
    from citymds.results.result import Result
    from citymds.search.method import Method

Found = TypeVar("Found")
LEVELS = "ratio, interval, spline or ordinal (also called nonmetric or nmds)"
# The kinds of picture that only some commands have the findings for.
_MADE_BY = {"permutation-test": "stability", "cross-validation": "stability", "comparison": "compare"}
Exponent = Annotated[
    float | None,
    Option(
        "--p",
        metavar="P",
        help="The distance on the map: 1 is city-block (the default), 2 Euclidean, up to inf.",
    ),
]


@dataclass(frozen=True)
class ModelFlags:
    weights: Annotated[
        str | None, Option(metavar="FILE", help="A weight for each pair, matched by label.")
    ] = None
    level: Annotated[str, Option(metavar="LEVEL", help=f"{LEVELS}.")] = "ratio"
    ties: Annotated[str, Option(metavar="RULE", help="For ordinal fits: equal values are free or tied.")] = (
        "free"
    )
    model: Annotated[
        str,
        Option(
            "--model",
            metavar="MODEL",
            help="For several subjects: mean, or weighted to find each one's weights.",
        ),
    ] = "mean"


@dataclass(frozen=True)
class MethodChoice:
    method: Annotated[str, Option(metavar="NAME", help=f"{', '.join(METHODS)}.")] = "auto"
    setting: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A setting of the method. May be repeated.")
    ] = None
    max_pop: Annotated[int | None, Option(metavar="N", help="meal: the largest population (50).")] = None
    max_iter: Annotated[int | None, Option(metavar="N", help="meal: the number of iterations (10).")] = None
    min_radius: Annotated[float | None, Option(metavar="R", help="meal: the last radius (0.02).")] = None

    def build(self) -> "Method":
        kind: Any = method_class(self.method)
        given = {name: getattr(self, name) for name in ("max_pop", "max_iter", "min_radius")}
        settings = {name: value for name, value in given.items() if value is not None}
        if settings and self.method != "meal":
            raise InputError(f"--{next(iter(settings)).replace('_', '-')} needs --method meal")
        known = [item.name for item in fields(kind)]
        for text in self.setting or []:
            name, _, value = text.partition("=")
            if name.replace("-", "_") not in known:
                raise InputError(
                    f"method {self.method} has no setting {name!r}: it has {', '.join(known) or 'none'}"
                )
            settings[name.replace("-", "_")] = _number_or_text(value)
        return kind(**settings)


@dataclass(frozen=True)
class Running:
    seed: Annotated[int | None, Option(metavar="N", help="Makes the run repeatable. Default: drawn.")] = None
    jobs: Annotated[int | None, Option(metavar="N", help="Threads. Default: all cores.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None
    quiet: Annotated[bool, Option("--quiet", "-q", help="No progress and no summary.")] = False


@dataclass(frozen=True)
class SearchCommand:
    output: Output
    model: ModelFlags
    choice: MethodChoice
    running: Running
    reading: Reading

    def open(
        self,
        inputs: Sequence[str | None],
        outputs: Sequence[str | None],
        formats: Sequence[str] = TABLE_FORMATS,
    ) -> "Data":
        """Fail now for the files that would fail after the search, and read the data."""
        self.output.check(formats)
        check_distinct([*self.reading.files, self.model.weights, *inputs], [self.output.path, *outputs])
        return self.reading.read(self.running.quiet)

    def run(self, search: Callable[..., Found], data: "Data", **keywords: object) -> tuple[Found, bool]:
        """What the search found, and whether it was interrupted."""
        from citymds.running.cluster.dask_link import connect

        running = self.running
        keywords |= asdict(self.model) | {
            "seed": running.seed,
            "jobs": running.jobs,
            "progress": not running.quiet,
        }
        try:
            with nullcontext() if running.scheduler is None else connect(running.scheduler) as client:
                return search(data, method=self.choice.build(), executor=client, **keywords), False
        except Interrupted as interruption:
            return interruption.result, True

    def line(self, name: str, **flags: object) -> str:
        """The command that repeats the run."""
        return command_line(name, self.reading, self.model, self.choice, **flags)

    def close(
        self,
        as_json: Callable[[], str],
        as_table: Callable[[str], str],
        summary: Sequence[str],
        draw: Callable[[], None],
        interrupted: bool,
        formats: Sequence[str] = TABLE_FORMATS,
    ) -> None:
        """The result is written first, so that nothing after it can lose it. `as_table` takes the delimiter."""
        with signals.postponed():
            form = self.output.format(formats)
            self.output.write(
                as_json() + "\n" if form == "json" else as_table(DELIMITERS.get(form, "")),
                prose=form == "txt",
            )
        self.say(*summary)
        draw()
        if interrupted:
            raise KeyboardInterrupt

    def say(self, *lines: str) -> None:
        if lines and not self.running.quiet:
            terminal.say(*lines)


@dataclass(frozen=True, kw_only=True)
class MapCommand:
    """A command that ends with a map."""

    dims: Annotated[int, Option(metavar="N", help="The map's dimensions, 1 to 10.")] = 2
    p: Exponent = None
    subjects: SubjectsFile = None
    init: Annotated[str | None, Option(metavar="FILE", help="A layout or saved result to start from.")] = None
    pictures: Pictures
    search: SearchCommand

    def run(
        self,
        name: str,
        find: "Callable[..., Result]",
        summarise: "Callable[[Result], list[str]]",
        flags: Mapping[str, object],
        other_output: str | None = None,
    ) -> None:
        """`flags` are the command's own, which `find` takes under the same names."""
        from citymds.formats.writing import coordinates_csv

        pictures, search = self.pictures, self.search
        check_table(self.subjects, "--subjects")
        data = search.open(
            [pictures.look.metadata], [pictures.plot, pictures.report, self.subjects, other_output]
        )
        if self.subjects is not None and not hasattr(data, "subjects"):
            raise InputError(NO_SUBJECTS)
        pictures.check(data.labels, self.dims)
        check_kind(pictures.look.kind, data, search.model.model, name)
        given = {
            flag: value
            for flag, value in {"p": self.p, "init": self.init, **flags}.items()
            if value is not None
        }
        result, interrupted = search.run(find, data, dims=self.dims, **given)
        result = replace(result, command=search.line(name, dims=self.dims, seed=result.seed, **given))

        def draw() -> None:
            write_subjects(self.subjects, result)
            if (correlations := pictures.correlations(result)) is not None:
                search.say(str(correlations))
            pictures.write(result)

        search.close(result.to_json, partial(coordinates_csv, result), summarise(result), draw, interrupted)


def check_kind(kind: str, data: "Data", model: str, *commands: str) -> None:
    """Fail before the search for a picture of something that these commands will not find."""
    if kind in _MADE_BY and _MADE_BY[kind] not in commands:
        raise InputError(f"--kind {kind} draws what `citymds {_MADE_BY[kind]}` finds")
    if kind == "subject-errors" and not hasattr(data, "subjects"):
        raise InputError(f"--kind {kind} needs several subjects, but these data are one matrix")
    if kind == "subject-weights" and model != "weighted":
        raise InputError(f"--kind {kind} needs --model weighted")


def _number_or_text(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
