"""How outside variables go with each axis. Where the axes cannot be rotated, each can be named by itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from citymds.analysis.association import Association, with_groups, with_numbers
from citymds.arrays import Floats
from citymds.data.text import wrapped
from citymds.errors import InputError
from citymds.formats.metadata import MetadataLike, read_metadata
from citymds.results.result import Result, axis_names, space_of
from citymds.results.tables import TextTable, figure

if TYPE_CHECKING:
    from pandas import DataFrame

ARBITRARY_AXES = (
    "A Euclidean map may be rotated at will, so a variable's correlations give its direction on the map. "
    "They do not name an axis."
)


class Columns(dict[str, Floats | list[str]]):
    """Metadata that are in the order of the objects already. Matching a million labels takes seconds."""


def columns_of(metadata: MetadataLike, labels: Sequence[str]) -> Columns:
    return metadata if isinstance(metadata, Columns) else Columns(read_metadata(metadata, labels))


@dataclass(frozen=True, eq=False, repr=False)
class AxisCorrelations:
    """What `correlate_axes` returns. Each dict maps a variable to its values, which are NaN where undefined."""

    pearson: dict[str, Floats]  # numeric variables: one value for each axis
    spearman: dict[str, Floats]
    eta: dict[str, Floats]  # text variables: the correlation ratio, from 0 to 1
    objects: dict[str, int]  # how many objects have a value
    _dims: int
    _rotates: bool = False
    # These two are None in a pickle of release 0.1.0.
    r_squared: dict[str, float] | None = None  # with all axes together
    p_values: dict[str, dict[str, Any]] | None = (
        None  # by the name of the measure, and then as the measure is
    )

    def __repr__(self) -> str:
        parts = [self.table(), self.whole_map_table(), wrapped(ARBITRARY_AXES) * self._rotates]
        return "\n\n".join(map(str, filter(None, parts)))

    def to_frame(self, *, p_values: bool = False) -> "DataFrame":
        """The correlations, or their p-values, indexed by variable and measure, with a column for each axis."""
        import pandas as pd

        rows = [
            (name, measure, *(self._chances(name, measure) if p_values else values))
            for name, measure, values in self._rows()
        ]
        columns = ["variable", "measure", *axis_names(self._dims)]
        return pd.DataFrame(rows, columns=columns).set_index(columns[:2])

    def _chances(self, name: str, measure: str) -> Floats:
        return np.full(self._dims, np.nan) if self.p_values is None else self.p_values[measure][name]

    def _rows(self) -> list[tuple[str, str, Floats]]:
        measures = {"pearson": self.pearson, "spearman": self.spearman, "eta": self.eta}
        return [
            (name, key, found[name])
            for name in self.objects
            for key, found in measures.items()
            if name in found
        ]

    def table(self) -> TextTable:
        rows = []
        for name, measure, values in self._rows():
            cells = map(_with_chance, values, self._chances(name, measure))
            rows.append([name, measure.title(), f"{self.objects[name]:,}", *cells])
        axes = [f"Axis {axis + 1}{' (p)' * bool(self.p_values)}" for axis in range(self._dims)]
        return TextTable(["Variable", "Correlation", "Objects", *axes], rows, text_columns=2)

    def whole_map_table(self) -> TextTable | None:
        if self.r_squared is None or self.p_values is None or self._dims == 1:
            return None
        chances = self.p_values["r_squared"]
        rows = [
            [name, figure(share, ".3f"), figure(chances[name], ".4f")]
            for name, share in self.r_squared.items()
        ]
        return TextTable(["With the whole map", "R²", "p"], rows)


def _with_chance(value: float, p_value: float) -> str:
    return figure(value, ".3f") + ("" if np.isnan(p_value) else f" ({p_value:.4f})")


def correlate_axes(result: Result, metadata: MetadataLike) -> AxisCorrelations:
    """Correlate each column of `metadata` (a file, DataFrame or dict, matched by label) with each axis.

    Objects without a value are left out, variable by variable. Each correlation gets a two-sided p-value, from
    shuffling the variable among the objects. The p-values are not adjusted for their number.
    """
    if not isinstance(result, Result):
        raise InputError("correlate_axes needs the Result of a fit")
    return correlate_layout(result.coordinates, result.labels, metadata, space_of(result).rotates)


def correlate_layout(
    coordinates: Floats, labels: Sequence[str], metadata: MetadataLike, rotates: bool
) -> AxisCorrelations:
    from scipy.stats import rankdata

    found: dict[str, dict[str, Association]] = {"pearson": {}, "spearman": {}, "eta": {}}
    objects, whole, ranks = {}, {}, None
    for name, column in columns_of(metadata, labels).items():
        if isinstance(column, list):
            known = np.array([cell != "" for cell in column])
            whole[name] = found["eta"][name] = with_groups(
                [cell for cell in column if cell], coordinates[known]
            )
        else:
            known = np.isfinite(column)
            if ranks is None or not np.array_equal(known, ranks[0]):
                ranks = known, rankdata(coordinates[known], axis=0)
            whole[name] = found["pearson"][name] = with_numbers(column[known], coordinates[known])
            found["spearman"][name] = with_numbers(rankdata(column[known]), ranks[1])
        objects[name] = int(known.sum())
    pearson, spearman, eta = ({name: each.by_axis for name, each in own.items()} for own in found.values())
    p_values: dict[str, dict[str, Any]] = {
        measure: {name: each.p_by_axis for name, each in own.items()} for measure, own in found.items()
    }
    p_values["r_squared"] = {name: each.p_value for name, each in whole.items()}
    r_squared = {name: each.r_squared for name, each in whole.items()}
    return AxisCorrelations(
        pearson, spearman, eta, objects, coordinates.shape[1], rotates, r_squared, p_values
    )
