"""What the user says about a file. Each option is declared here alone: `read`, the flags and the checks follow."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import Field, dataclass, fields
from typing import Annotated, NamedTuple, get_args

from citymds.data.settings import CONVERSIONS
from citymds.data.text import quoted
from citymds.errors import InputError

WHITESPACE = " "
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": WHITESPACE}

# What an option needs: a test of the other options, and the words for when that fails.
Need = tuple[Callable[["ReadOptions"], bool], str]

_FEATURES: Need = (lambda options: options.input == "features", "needs --input features")
_PAIRS: Need = (lambda options: options.input != "features", "does not apply to --input features")
_LISTS: Need = (
    lambda options: options.shape == "pairs" or (options.input != "features" and options.shape is None),
    "needs a pair list, or with --input features a long table and --shape pairs",
)
_WIDE_FEATURES: Need = (
    lambda options: options.input == "features" and options.shape is None,
    "needs --input features, and does not apply to a long table",
)
_SHAPED: Need = (
    lambda options: options.input != "features" or options.shape == "pairs",
    "does not apply to --input features, other than --shape pairs",
)
_MATRICES: Need = (
    lambda options: options.input != "features" and options.shape != "pairs",
    "needs a square table",
)
_SIMILARITIES: Need = (lambda options: options.input == "similarity", "needs --input similarity")
_TEXT = dict.fromkeys(("workbook", "npy", "mat"), "does not apply to a binary file")
_CELLS = dict.fromkeys(("npy", "mat"), "does not apply to a binary file")
_WORKBOOK = dict.fromkeys(("text", "npy", "mat"), "needs a workbook, and this is none")
_MATLAB = dict.fromkeys(("text", "workbook", "npy"), "needs a MATLAB file, and this is none")


class Declaration(NamedTuple):
    metavar: str | None  # None for a switch
    help: str
    choices: Sequence[str] = ()
    need: Need | None = None
    refusals: Mapping[str, str] = {}  # by kind of container, why the option has no effect there
    repeated: bool = False  # a list whose flag is given once for each item, and not with commas between them


class _Assumed(str):
    """A default that can be told from the same word, given on purpose."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The keywords of `read`. None leaves a matter to be guessed."""

    input: Annotated[
        str,
        Declaration(
            "KIND",
            "What FILE holds: dissimilarity (default), similarity or features.",
            ("dissimilarity", "similarity", "features"),
        ),
    ] = _Assumed("dissimilarity")
    convert: Annotated[
        str | None,
        Declaration(
            "RULE",
            "Similarity s becomes: max (max - s; default), one (1 - s), log (-log s) or correlation.",
            CONVERSIONS,
            _SIMILARITIES,
        ),
    ] = None
    symmetrize: Annotated[
        bool, Declaration(None, "Take the mean of a pair's two directions, and of its repeats.", need=_PAIRS)
    ] = False
    metric: Annotated[
        str | None,
        Declaration(
            "NAME", "Distance between feature rows, by SciPy's name. Default: cityblock.", need=_FEATURES
        ),
    ] = None
    standardize: Annotated[
        bool, Declaration(None, "Give each variable mean 0 and deviation 1.", need=_FEATURES)
    ] = False
    log10: Annotated[
        bool, Declaration(None, "Take the logarithm of every feature value first.", need=_FEATURES)
    ] = False
    transpose: Annotated[
        bool, Declaration(None, "Map the columns of a feature table, not its rows.", need=_FEATURES)
    ] = False
    label_column: Annotated[
        str | int | None,
        Declaration(
            "COLUMN", "The labels of a feature table: a name, or a number from 1.", need=_WIDE_FEATURES
        ),
    ] = None
    ignore_columns: Annotated[
        Sequence[str | int],
        Declaration("A,B", "Columns of a feature table to leave out.", need=_WIDE_FEATURES),
    ] = ()
    pair_columns: Annotated[
        Sequence[str | int], Declaration("A,B", "The two columns of labels in a pair list.", need=_LISTS)
    ] = ()
    value_column: Annotated[
        str | int | None, Declaration("COLUMN", "The values of a pair list.", need=_LISTS)
    ] = None
    subject_column: Annotated[
        str | int | None, Declaration("COLUMN", "Whose judgement a row is.", need=_PAIRS)
    ] = None
    shape: Annotated[
        str | None,
        Declaration(
            "SHAPE",
            "Read FILE as matrix, pairs, phylip or subjects (a row for each).",
            ("matrix", "pairs", "phylip", "subjects"),
            _SHAPED,
        ),
    ] = None
    triangle: Annotated[
        str | None,
        Declaration(
            "HALF", "Read only the lower or the upper half of a square.", ("lower", "upper"), _MATRICES
        ),
    ] = None
    missing: Annotated[
        Sequence[str | float],
        Declaration("WORD", "One more word or number for a missing value. May be repeated.", repeated=True),
    ] = ()
    censored: Annotated[
        str | None,
        Declaration(
            "RULE",
            "Cells such as >10000 count as their bound, or as missing.",
            ("bound", "missing"),
            refusals=_CELLS,
        ),
    ] = None
    negative: Annotated[
        str | None,
        Declaration("RULE", "zero: negative values, such as estimates of Fst, become 0.", ("zero",)),
    ] = None
    label_sides: Annotated[
        str | None,
        Declaration(
            "SIDES", "Which have labels: both, rows, columns or none.", ("both", "rows", "columns", "none")
        ),
    ] = None
    diagonal: Annotated[
        str | None,
        Declaration(
            "WORD",
            "A triangle's diagonal is present or absent; ignore skips its values.",
            ("present", "absent", "ignore"),
            _PAIRS,
        ),
    ] = None
    skip_rows: Annotated[
        int | None, Declaration("N", "Pass over this many lines at the top.", refusals=_CELLS)
    ] = None
    delimiter: Annotated[
        str | None,
        Declaration("MARK", "One character, or comma, semicolon, tab, space or pipe.", refusals=_TEXT),
    ] = None
    decimal: Annotated[
        str | None, Declaration("MARK", "The decimal mark: . or ,", (".", ","), refusals=_CELLS)
    ] = None
    encoding: Annotated[
        str | None, Declaration("NAME", "Such as utf-8, utf-16 or cp1252.", refusals=_TEXT)
    ] = None
    sheet: Annotated[
        str | int | None,
        Declaration(
            "SHEET", "A workbook's sheet, by name or number. Default: the first.", refusals=_WORKBOOK
        ),
    ] = None
    variable: Annotated[
        str | None, Declaration("NAME", "The variable of a MATLAB file.", refusals=_MATLAB)
    ] = None

    def check(self) -> None:
        """Refuse values that mean nothing, and options that would have no effect."""
        for name, value, declared in self._given():
            if declared.choices and value not in declared.choices:
                choices = " or ".join(map(repr, declared.choices))
                raise InputError(f"{flag(name)} must be {choices}, not {quoted(value)}")
        if self.metric is not None:
            from citymds.data.features import known_metric

            known_metric(self.metric)
        if self.pair_columns and not len(self.pair_columns) == len(set(self.pair_columns)) == 2:
            raise InputError("--pair-columns takes two different columns, with a comma between them")
        if self.skip_rows is not None and (not isinstance(self.skip_rows, int) or self.skip_rows < 0):
            raise InputError(f"--skip-rows must be a whole number from 0, not {quoted(self.skip_rows)}")
        if self.delimiter is not None and (len(self.separator or "") != 1 or self.separator in '"\r\n'):
            raise InputError(f"--delimiter must be one character, or one of {', '.join(DELIMITERS)}")
        for name, _, declared in self._given():
            if declared.need is not None and not declared.need[0](self):
                raise InputError(f"{flag(name)} {declared.need[1]}")

    def check_container(self, container: str) -> None:
        """`container` is "text", "workbook", "npy" or "mat"."""
        for name, _, declared in self._given():
            if container in declared.refusals:
                raise InputError(f"{flag(name)} {declared.refusals[container]}")

    def _given(self) -> Iterator[tuple[str, object, Declaration]]:
        for item in fields(self):
            value = getattr(self, item.name)
            if value is not None and value != item.default:
                yield item.name, value, declaration_of(item)

    def __post_init__(self) -> None:
        for item in fields(self):
            if item.default == ():  # a list, of which one item may be given by itself
                value = getattr(self, item.name)
                if item.name == "pair_columns" and isinstance(value, str):
                    value = [name.strip() for name in value.split(",")]
                alone = isinstance(value, str | int | float)
                object.__setattr__(self, item.name, (value,) if alone else tuple(value or ()))

    @property
    def input_is_assumed(self) -> bool:
        return isinstance(self.input, _Assumed)

    @property
    def separator(self) -> str:
        """The character that `delimiter` stands for, or "" if it is to be guessed."""
        return {**DELIMITERS, "\\t": "\t"}.get(self.delimiter or "", self.delimiter or "")

    @property
    def has_header(self) -> bool | None:
        return None if self.label_sides is None else self.label_sides in ("both", "columns")

    @property
    def has_row_labels(self) -> bool | None:
        return None if self.label_sides is None else self.label_sides in ("both", "rows")


def declaration_of(option: Field[object]) -> Declaration:
    return get_args(option.type)[1]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
