"""Reading in stages: `loading` makes cells of bytes, `shapes` finds their shape, and here the values are checked."""

import inspect
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Concatenate, ParamSpec, get_args

import numpy as np

from citymds.arrays import Floats
from citymds.data import advice
from citymds.data.column_roles import Role
from citymds.data.dissimilarities import Dissimilarities, converted, prepare_similarities
from citymds.data.features import Features
from citymds.data.pair_lists import ABSENT_PAIRS
from citymds.data.similarity_signs import looks_like_similarities, says_similarity
from citymds.data.sources import Data, as_matrix
from citymds.data.subjects import about_subject, adopt_subjects, check_study_size, stacked
from citymds.data.text import counted, listed, quoted
from citymds.errors import FitWarning, InputError
from citymds.formats.loading import FilePath
from citymds.formats.log import ReadingLog
from citymds.formats.matrices import half
from citymds.formats.options import ReadOptions
from citymds.formats.shapes import squares_from, table_from
from citymds.formats.squares import Squares, distinct_names

Paths = FilePath | Sequence[FilePath]
Keywords = ParamSpec("Keywords")


def _taking_keywords_of(
    build: Callable[Keywords, ReadOptions],
) -> Callable[[Callable[[Paths, ReadOptions], Data]], Callable[Concatenate[Paths, Keywords], Data]]:
    """Turn a function's `options` into their keywords, for callers, type checkers and `help` alike."""

    def decorate(
        function: Callable[[Paths, ReadOptions], Data],
    ) -> Callable[Concatenate[Paths, Keywords], Data]:
        @wraps(function)
        def expanded(path: Paths, *values: Keywords.args, **keywords: Keywords.kwargs) -> Data:
            return function(path, build(*values, **keywords))

        own = inspect.signature(function)
        # Each annotation also holds the option's declaration, which `help` should not show.
        declared = inspect.signature(build).parameters.values()
        parameters = [
            own.parameters["path"],
            *(item.replace(annotation=get_args(item.annotation)[0]) for item in declared),
        ]
        vars(expanded)["__signature__"] = own.replace(parameters=parameters)
        return expanded

    return decorate


@_taking_keywords_of(ReadOptions)
def read(path: Paths, options: ReadOptions) -> Data:
    """Read a matrix, a triangle, a pair list, several subjects' judgements or a table of features.

    "-" is standard input, and a list of paths has a file for each subject. Each keyword is the flag of the
    same name, and docs/formats.md describes them. Bad input raises InputError. A choice that may have lost
    data, such as a text column left out, gives a FitWarning.
    """
    data, log = read_with_log(path, options)
    warn_of(log, path, stacklevel=4)
    return data


def read_with_log(path: Paths, options: ReadOptions) -> tuple[Data, ReadingLog]:
    options.check()
    paths = _as_list(path)
    if len(paths) != 1:
        return _read_subjects(paths, options)
    with naming(paths[0]) as log:
        if options.input == "features":
            return _features(paths[0], options, log), log
        return _validated(_squares(paths[0], options, log), options, log), log


def _features(path: FilePath, options: ReadOptions, log: ReadingLog) -> Features:
    table = table_from(path, options, log)
    log.warnings += table.doubts
    if options.negative is not None:
        _zero_negatives(table.values, log)
    with warnings.catch_warnings(record=True, action="always", category=FitWarning) as cautions:
        features = Features(
            table.values,
            options.metric or "cityblock",
            labels=table.labels,
            variables=table.variables,
            standardize=options.standardize,
            log10=options.log10,
        )
    log.warnings += [str(caution.message) for caution in cautions]
    return features


def _squares(path: FilePath, options: ReadOptions, log: ReadingLog, *, one_subject: bool = False) -> Squares:
    """With the flags applied that say which values count."""
    role: Role = "similarities" if options.input == "similarity" else "dissimilarities"
    squares = squares_from(path, role, options, log, one_subject=one_subject)
    if options.input_is_assumed and (heading := next(filter(says_similarity, log.headings), None)):
        raise InputError(
            f"{quoted(heading)} says that these are similarities. If higher values mean more alike, use "
            f"{advice.SIMILARITY}; if not, --input dissimilarity"
        )
    values, size = squares.values, squares.values.shape[-1]
    if options.triangle is not None:
        if squares.listed:
            raise InputError("--triangle needs a square table, and this is a list of pairs")
        values[..., ~half(size, size, options.triangle)] = np.nan
    if options.diagonal == "ignore":
        values[..., range(size), range(size)] = 0.0
    if options.negative is not None:
        _zero_negatives(values, log)
    return squares


def _zero_negatives(values: Floats, log: ReadingLog) -> None:
    negative = (values < 0) & np.isfinite(values)
    values[negative] = 0.0
    if negative.any():
        log.notes.append(f"{counted(negative.sum(), 'negative cell')} became 0")


def _validated(squares: Squares, options: ReadOptions, log: ReadingLog) -> Data:
    values, labels, subjects, _ = squares
    data: Data
    if values.ndim == 2:
        if options.input == "similarity":
            converted(values, labels, options.convert or "max", symmetrize=options.symmetrize)
        data = Dissimilarities.adopting(values, labels, symmetrize=options.symmetrize)
    else:
        data = _subjects(values, labels, subjects or [str(at + 1) for at in range(len(values))], options, log)
    if options.input_is_assumed and looks_like_similarities(as_matrix(data).matrix):
        log.warnings.append(
            "these may be similarities, since the pairs with the highest values relate most alike to the other "
            f"objects. If so, use {advice.SIMILARITY}; if not, --input dissimilarity"
        )
    return data


def _subjects(
    values: Floats,
    labels: Sequence[str] | None,
    subjects: Sequence[str],
    options: ReadOptions,
    log: ReadingLog,
) -> Data:
    """A lone subject's matrix is returned as any other is."""
    if options.input == "similarity":
        top = -np.inf  # all share one scale
        for name, matrix in zip(subjects, values):
            with about_subject(name):
                top = np.fmax(top, prepare_similarities(matrix, labels, symmetrize=options.symmetrize))
        for name, matrix in zip(subjects, values):
            with about_subject(name):
                converted(matrix, labels, options.convert or "max", symmetrize=False, top=top)
    elif np.nan_to_num(np.einsum("sii->si", values)).any():
        log.notes.append("passed over the ratings of objects against themselves")
    data = adopt_subjects(values, labels, subjects, symmetrize=options.symmetrize)
    if idle := [
        name for name, matrix in zip(subjects, values) if np.count_nonzero(matrix == matrix) == len(matrix)
    ]:
        log.warnings.append(f"some subjects judged no pair: {listed(idle)}")
    return data if len(values) > 1 else data.mean()


def _read_subjects(paths: list[FilePath], options: ReadOptions) -> tuple[Data, ReadingLog]:
    """The log is that of the first file, with what the others add to it."""
    check_study_size(len(paths), 2)
    if options.input == "features":
        raise InputError("several files are several subjects' matrices, so --input features takes only one")
    files, logs = list[Squares](), list[ReadingLog]()
    for path in paths:
        with naming(path) as own:
            files.append(_squares(path, options, own, one_subject=True))
        logs.append(own)
        check_study_size(len(paths), files[-1].values.shape[-1])
    whole = [name_of(path) for path in paths]
    if not (
        stems := distinct_names([Path(name).name.partition(".")[0] for name in whole])
        or distinct_names(whole)
    ):
        raise InputError(f"{Counter(whole).most_common(1)[0][0]} is given twice")
    matrices, own_names, file_names = [], list[str](), []
    for stem, (values, labels, subjects, _) in zip(stems, files):
        stack = values.reshape(-1, *values.shape[-2:])
        matrices += [(matrix, labels) for matrix in stack]
        own_names += subjects or [""] * len(stack)
        file_names += (
            [stem] if len(stack) == 1 else [f"{stem} {name}" for name in subjects or range(1, len(stack) + 1)]
        )
    names, log = (
        distinct_names(own_names) or file_names,
        replace(logs[0], hint="", repeats=sum(own.repeats for own in logs)),
    )
    log.warnings = _merged_warnings(whole, logs)
    squares = Squares(*stacked(matrices, names, partial=all(file.listed for file in files)), names)
    return _validated(squares, options, log), log


def _merged_warnings(names: list[str], logs: list[ReadingLog]) -> list[str]:
    """Each once, with the first file that it is about. That a subject saw only some pairs is no fault."""
    first: dict[str, str] = {}
    for name, log in zip(names, logs):
        for warning in log.warnings:
            if ABSENT_PAIRS not in warning:
                first.setdefault(warning, name)
    return [f"in {name}, {warning}" for warning, name in first.items()]


def _as_list(path: Paths) -> list[FilePath]:
    return list(path) if isinstance(path, Sequence) and not isinstance(path, str | bytes) else [path]


def name_of(paths: Paths) -> str:
    path, *others = _as_list(paths)
    name = "standard input" if path == "-" else os.fsdecode(path)
    return (name if name.isprintable() else repr(name)) + f" and {counted(len(others), 'more file')}" * bool(
        others
    )


@contextmanager
def naming(path: FilePath, *, takes_flags: bool = True) -> Iterator[ReadingLog]:
    """Provide the log of one reading, and give every failure of it the name of the file."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"a file is named by its path, not by {quoted(path)}")
    log = ReadingLog()
    try:
        yield log
    except OSError as error:
        raise InputError(f"cannot read {name_of(path)}: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"cannot read {name_of(path)}: there is not enough memory") from None
    except InputError as error:
        sheet = "" if log.sheet is None else f", sheet {quoted(log.sheet)}"
        sheets = f"--sheet chooses another sheet: {listed(log.other_sheets)}" * bool(log.other_sheets)
        message = ". ".join(filter(None, [str(error), log.hint, sheets]))
        if not takes_flags and re.search(r"\s--[a-z]", message):
            message += (
                ". But such flags apply only to the data, so this file must be changed or read in Python"
            )
        raise InputError(f"{name_of(path)}{sheet}: {message}") from None


def warn_of(log: ReadingLog, path: Paths, stacklevel: int = 3) -> None:
    for warning in log.warnings:
        warnings.warn(f"{name_of(path)}: {warning}", FitWarning, stacklevel=stacklevel)
