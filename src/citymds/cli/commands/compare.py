"""citymds compare"""

import json
from dataclasses import replace
from typing import Annotated

from typer import Option

from citymds.cli.pictures import ColorBy, Look, Metadata, Pictures, Title
from citymds.cli.searching import SearchCommand

FORMATS = ("txt", "json")


def compare(
    *,
    dims: Annotated[int, Option(metavar="N", help="The maps' dimensions, 2 to 10.")] = 2,
    simulations: Annotated[
        int | None,
        Option(
            metavar="N", help="Data sets to simulate in each geometry. Default: 39, or 19 for large data."
        ),
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw the comparison: .png, .svg or .pdf.")
    ] = None,
    report: Annotated[
        str | None,
        Option(metavar="FILE", help="Write an HTML report of the verdict's map, with the comparison."),
    ] = None,
    metadata: Metadata = None,
    color_by: ColorBy = None,
    title: Title = None,
    command: SearchCommand,
) -> None:
    """Test whether the data are city-block or Euclidean.

    It writes the verdict and its reasons. With --json it writes the verdict's map, as a saved result that holds them.
    """
    from citymds.analysis.compare import compare as test_geometry
    from citymds.results.comparison import explanation

    pictures = Pictures(
        plot, report, Look("map" if plot is None else "comparison", metadata, color_by, title=title)
    )
    data = command.open([metadata], [plot, report], FORMATS)
    pictures.check(data.labels)
    extent = {"dims": dims, "simulations": simulations}
    found, interrupted = command.run(test_geometry, data, **extent)
    result = replace(found.result, command=command.line("compare", seed=found.seed, **extent))
    command.close(
        lambda: json.dumps({"verdict": found.verdict} | json.loads(result.to_json())),
        lambda _: explanation(found) + "\n",
        [f"Verdict: {found.verdict} (seed {found.seed})."] * bool(command.output.path or command.output.json),
        lambda: pictures.write(result),
        interrupted,
        FORMATS,
    )
