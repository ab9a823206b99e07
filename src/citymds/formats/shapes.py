"""The second stage of reading: which shape the cells have, and their values in it."""

from citymds.data.column_roles import Role
from citymds.errors import InputError
from citymds.formats.arrays import Arrays, grid_of, squares_of, table_of
from citymds.formats.joined_pairs import headed_pairs, with_pairs_parted
from citymds.formats.lists import long_table_in, pairs_in
from citymds.formats.loading import FilePath, load
from citymds.formats.log import ReadingLog
from citymds.formats.matrices import matrix_in
from citymds.formats.options import ReadOptions
from citymds.formats.pair_columns import list_roles
from citymds.formats.phylip import phylip_squares
from citymds.formats.regions import find_region
from citymds.formats.squares import Squares
from citymds.formats.stacks import stack_in
from citymds.formats.subject_rows import flattened, under_headers
from citymds.formats.tables import FeatureTable, table_in


def squares_from(
    path: FilePath,
    role: Role,
    options: ReadOptions,
    log: ReadingLog,
    count: int | None = None,
    *,
    one_subject: bool = False,
) -> Squares:
    """`count` is the number of objects, if known. A list of `one_subject` may repeat its pairs."""
    content = load(path, options, log)
    if isinstance(content, Arrays):
        if (squares := squares_of(content, role, options, log)) is not None:
            return squares
        content = grid_of(content, options)
    if log.format == "phylip":
        return phylip_squares(content, log)
    region = find_region(content, options.has_header)
    unflagged = not options.pair_columns and options.value_column is None
    if unflagged and options.shape in (None, "subjects") and (pairs := headed_pairs(region)):
        return under_headers(region, pairs, options, log)
    if options.shape == "subjects":
        return flattened(region, options, log)
    if unflagged and options.shape != "pairs" and (squares := stack_in(region, options, log)) is not None:
        return squares
    if options.shape != "matrix" and not options.pair_columns:
        region, options = with_pairs_parted(region, options)
    if options.shape != "matrix" and (found := list_roles(region, role, options, log)):
        return pairs_in(*found, role, options, log, one_subject=one_subject)
    if options.value_column is not None:
        raise InputError("--value-column needs a pair list; --shape pairs says that this is one")
    return Squares(*matrix_in(region, options, log, count))


def table_from(path: FilePath, options: ReadOptions, log: ReadingLog) -> FeatureTable:
    content = load(path, options, log)
    if isinstance(content, Arrays) and not (
        options.label_column is not None or options.ignore_columns or options.shape
    ):
        return table_of(content, options, log)
    region = (
        find_region(grid_of(content, options), False)
        if isinstance(content, Arrays)
        else find_region(content, options.has_header)
    )
    if options.shape == "pairs" and (found := list_roles(region, "values", options, log)):
        table = long_table_in(*found, options, log)
    else:
        table = table_in(region, options, log)
    return (
        FeatureTable(table.values.T, table.variables, table.labels, table.doubts)
        if options.transpose
        else table
    )
