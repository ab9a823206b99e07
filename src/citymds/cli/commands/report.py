"""citymds report"""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from citymds.cli.commands.stability import Analyses
from citymds.cli.output import DELIMITERS, Output, check_distinct, command_line, given_flags
from citymds.cli.pictures import Look, Pictures, PlotFile, load_result
from citymds.cli.reading import Reading
from citymds.cli.searching import LEVELS, MethodChoice, ModelFlags, Running, SearchCommand, check_kind
from citymds.errors import InputError
from citymds.running import signals

if TYPE_CHECKING:
    from citymds.results.result import Result


@dataclass(frozen=True)
class OpenModelFlags(ModelFlags):
    level: Annotated[
        str | None,
        Option(metavar="LEVEL", help=f"{LEVELS}. Default: ratio or spline, whichever suits the data."),
    ] = None  # type: ignore[assignment]


@dataclass(frozen=True)
class Choices(Analyses):
    max_dims: Annotated[
        int | None, Option(metavar="N", help="Choose among 1 to N dimensions. Default: 5.")
    ] = None
    dims: Annotated[
        int | None, Option(metavar="N", help="The map's dimensions. Default: chosen from the data.")
    ] = None
    p: Annotated[
        float | None,
        Option(
            "--p", metavar="P", help="The distance on the map: 1 is city-block, 2 Euclidean. Default: tested."
        ),
    ] = None
    simulations: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Comparison: data sets in each geometry; 0 skips it. Default: 39, or 19 for large data.",
        ),
    ] = None
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Search this long for the map itself.")
    ] = None


def report(
    *,
    output: Annotated[
        str, Option("--output", "-o", "--report", metavar="FILE", help="The HTML file to write.")
    ],
    save: Annotated[
        str | None,
        Option(metavar="FILE", help="Keep the result too: .json for all of it, .csv for the coordinates."),
    ] = None,
    plot: PlotFile = None,
    choices: Choices,
    model: OpenModelFlags,
    look: Look,
    running: Running,
    reading: Reading,
) -> None:
    """Analyse a data file from start to finish, and write an HTML report.

    It chooses the dimensions and the level, tests the geometry, finds the map and tests its stability. A flag fixes any
    of these. FILE may also be a result that was saved as JSON: then nothing is fitted.
    """
    pictures = Pictures(plot, output, look)
    check_distinct([*reading.files, model.weights, look.metadata], [output, plot, save])
    pictures.check_flags()
    if (result := _saved_result(reading.files)) is not None:
        given = [flag for group in (choices, model, reading, running) for flag, _ in given_flags(group)]
        if needless := [flag for flag in [*given, save and "save"] if flag and flag != "quiet"]:
            raise InputError(
                f"--{needless[0].replace('_', '-')} needs a data file, and this is a saved result"
            )
        pictures.check(result.labels, result.dims)
        pictures.write(result)
        return
    _analyse(SearchCommand(Output(save), model, MethodChoice(), running, reading), choices, pictures)


def _analyse(search: SearchCommand, choices: Choices, pictures: Pictures) -> None:
    from citymds.analysis.automatic import analyse
    from citymds.analysis.conclusions import conclusions
    from citymds.analysis.diagnostics import diagnose
    from citymds.results.summary import caption

    data = search.open([], [])
    pictures.check(data.labels, choices.dims)
    check_kind(pictures.look.kind, data, search.model.model, "stability", "compare")
    result, interrupted = search.run(analyse, data, **asdict(choices))
    line = command_line(
        "report",
        search.reading,
        search.model,
        choices,
        pictures.look,
        seed=result.seed,
        plot=pictures.plot,
        output=pictures.report,
    )
    result = replace(result, command=line)
    with signals.postponed():
        if search.output.output is not None:
            _write_result(search.output, result)
    try:
        pictures.write(result)
    except InputError as error:
        if search.output.output is not None:
            raise
        _write_result(Output(json=True), result)
        raise InputError(
            f"{error}; the result went to standard output, for `citymds report` or `plot`"
        ) from None
    findings = conclusions(result, diagnose(result), pictures.correlations(result))
    search.say(caption(result), *findings, *result.omitted, f"Wrote {pictures.report} (seed {result.seed}).")
    if interrupted:
        raise KeyboardInterrupt


def _write_result(output: Output, result: "Result") -> None:
    from citymds.formats.writing import coordinates_csv

    form = output.format(["json", *DELIMITERS])
    output.write(result.to_json() + "\n" if form == "json" else coordinates_csv(result, DELIMITERS[form]))


def _saved_result(files: list[str]) -> "Result | None":
    from citymds.formats.companions import starts_as_result
    from citymds.formats.streams import first_bytes

    return load_result(files[0]) if len(files) == 1 and starts_as_result(first_bytes(files[0])) else None
