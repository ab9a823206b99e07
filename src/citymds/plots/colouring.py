"""Colours and shapes for a column of metadata, the same in pictures and in the report."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from citymds.analysis.outside import Columns, columns_of
from citymds.arrays import Floats, Indices
from citymds.errors import InputError
from citymds.formats.metadata import Column, MetadataLike

# Both were designed for the colour-blind: Okabe and Ito's without its pale yellow, and Petroff's ten.
FEW_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
MANY_COLOURS = (
    *("#3F90DA", "#FFA90E", "#BD1F01", "#94A4A2", "#832DB6"),
    *("#A96B59", "#E76300", "#B9AC70", "#717581", "#92DADD"),
)
NO_VALUE_COLOUR = "#CCCCCC"
SHAPES = ("o", "s", "^", "D", "v", "P", "X")
MOST_GROUPS = 20
MOST_CODES = 10  # so few distinct whole numbers are taken for the codes of groups

ColourChoice = str | Collection[object]  # the name of a column, or a value for each object


@dataclass(frozen=True, eq=False)
class Groups:
    title: str
    member_of: Indices  # (n,) an index into the three lists
    names: list[str]
    colours: list[str]
    shapes: list[str]


@dataclass(frozen=True, eq=False)
class Gradient:
    title: str
    values: Floats  # (n,) NaN for a gap


def choose_colouring(
    labels: Sequence[str], metadata: MetadataLike | None, color_by: ColourChoice | None
) -> Groups | Gradient | None:
    """`color_by` names a column of `metadata`, or holds the values itself."""
    if color_by is None:
        return None
    if not isinstance(color_by, str):
        if not hasattr(color_by, "__len__"):
            raise InputError("color_by must be the name of a column, or one value for each object")
        if not hasattr(color_by, "items") and len(color_by) != len(labels):
            raise InputError(f"color_by has {len(color_by):,} values for {len(labels):,} objects")
        name = getattr(color_by, "name", None)
        column = columns_of({"color_by": color_by}, labels)["color_by"]
        return colouring_of("" if name is None else str(name), column)
    return colouring_of(color_by, column_named(color_by, columns_if_any(metadata, labels)))


def columns_if_any(metadata: MetadataLike | None, labels: Sequence[str]) -> Columns | None:
    return None if metadata is None else columns_of(metadata, labels)


def column_named(name: str, columns: Mapping[str, Column] | None) -> Column:
    if columns is None:
        raise InputError(f"colouring by the column {name!r} needs the metadata that hold it (--metadata)")
    if name not in columns:
        shown = ", ".join(map(repr, list(columns)[:20])) + (", …" if len(columns) > 20 else "")
        raise InputError(f"the metadata have no column {name!r}; they have {shown or 'none'}")
    return columns[name]


def colouring_of(title: str, column: Column) -> Groups | Gradient:
    if isinstance(column, list):
        return _groups(title, column)
    values = np.where(np.isfinite(column), column, np.nan)
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) > MOST_CODES or (distinct != np.rint(distinct)).any() or (abs(distinct) > 1e15).any():
        return Gradient(title, values)
    names = {value: str(int(value)) for value in distinct.tolist()}
    return _groups(title, [names.get(value, "") for value in values.tolist()], list(names.values()))


def _groups(title: str, cells: list[str], order: list[str] | None = None) -> Groups:
    sizes = Counter(cells)
    gaps = sizes.pop("", 0)
    names = order or sorted((name for name, _ in sizes.most_common(MOST_GROUPS)), key=_natural_order)
    palette = FEW_COLOURS if len(names) <= len(FEW_COLOURS) else MANY_COLOURS
    # The cycles of colours and shapes differ in length, so no two groups look alike.
    colours = [palette[group % len(palette)] for group in range(len(names))]
    shapes = [SHAPES[group % len(SHAPES)] for group in range(len(names))]
    group_of = {name: group for group, name in enumerate(names)}
    member_of = np.array([group_of.get(cell, len(names)) for cell in cells], dtype=np.int64)

    smaller = len(sizes) - len(names)
    if rest := [f"{smaller:,} other"] * bool(smaller) + ["no value"] * bool(gaps):
        return Groups(
            title, member_of, [*names, f"({', or '.join(rest)})"], [*colours, NO_VALUE_COLOUR], [*shapes, "o"]
        )
    return Groups(title, member_of, names, colours, shapes)


def _natural_order(name: str) -> list[tuple[int, str]]:
    """Site 2 before site 10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(len(part.lstrip("0")) if place % 2 else 0, part) for place, part in enumerate(parts)]
