"""citymds report"""

from typing import Annotated

from typer import Option

from citymds.cli.output import check_distinct
from citymds.cli.pictures import ColorBy, Metadata, Pictures, SavedResult, Title, load_result


def report(
    file: SavedResult,
    output: Annotated[
        str, Option("--output", "-o", "--report", metavar="FILE", help="The HTML file to write.")
    ],
    metadata: Metadata = None,
    color_by: ColorBy = None,
    title: Title = None,
) -> None:
    """Write the HTML report of a saved result."""
    check_distinct([file, metadata], [output])
    pictures = Pictures(report=output, metadata=metadata, color_by=color_by, title=title)
    result = load_result(file)
    pictures.check(result.labels)
    pictures.write(result)
