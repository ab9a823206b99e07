"""citymds plot"""

from typing import Annotated

from typer import Option

from citymds.cli.output import check_distinct
from citymds.cli.pictures import Look, Pictures, SavedResult, load_result
from citymds.errors import InputError


def plot(
    file: SavedResult,
    output: Annotated[
        str, Option("--output", "-o", "--plot", metavar="FILE", help="The picture: .png, .svg or .pdf.")
    ],
    look: Look,
) -> None:
    """Draw the map, or a chart, of a saved result."""
    pictures = Pictures(plot=output, look=look)
    pictures.check_flags()
    if look.metadata is not None and not {"color_by", "arrows"} & look.options().keys():
        raise InputError("--metadata changes a picture only with --color-by COLUMN or --arrows")
    check_distinct([file, look.metadata], [output])
    pictures.write(load_result(file))
