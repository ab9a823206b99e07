"""The flags that say how a data file is read."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from citymds.dissimilarities import Dissimilarities
    from citymds.features import Features


@dataclass(frozen=True)
class Reading:
    file: Annotated[str, typer.Argument(metavar="FILE", help="The data, or - for standard input.")]

    def read(self, quiet: bool) -> "Dissimilarities | Features":
        """Read the file and, unless quiet, say in one line on standard error what it held."""
        from citymds.formats import read

        return read(self.file)
