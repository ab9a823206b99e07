"""Where a command's main text goes, and the command line that repeats a run."""

import shlex
import sys
from collections.abc import Iterator, Sequence
from dataclasses import MISSING, dataclass, fields, is_dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from citymds.cli.terminal import fitted_to
from citymds.errors import InputError

if TYPE_CHECKING:
    from citymds.analysis.diagnostics import Diagnostics
    from citymds.results.result import Result

DELIMITERS = {"csv": ",", "tsv": "\t"}
TABLE_FORMATS = (*DELIMITERS, "json")
NO_SUBJECTS = "--subjects writes a row for each subject, but these data are one matrix"

SubjectsFile = Annotated[
    str | None, Option(metavar="FILE", help="Write each subject's error, and any weights, here as CSV.")
]


@dataclass(frozen=True)
class Output:
    output: Annotated[
        str | None, Option("--output", "-o", metavar="FILE", help="Write here: .csv, .tsv or .json.")
    ] = None
    json: Annotated[bool, Option("--json", help="Write JSON in place of CSV.")] = False

    @property
    def path(self) -> str | None:
        return None if self.output == "-" else self.output

    def format(self, formats: Sequence[str] = TABLE_FORMATS) -> str:
        """That of --json, or else of the suffix, or else the first."""
        from citymds.results.saving import choose_format

        offered = ["json"] if self.json else formats
        return offered[0] if self.path is None else choose_format(self.path, offered)

    def check(self, formats: Sequence[str] = TABLE_FORMATS) -> str:
        """Fail now if the output could not be written. Returns its format."""
        from citymds.results.saving import check_writable

        chosen = self.format(formats)
        if self.path is not None:
            check_writable(self.path)
        return chosen

    def write(self, text: str, *, prose: bool = False) -> None:
        """In UTF-8 whatever the console's code page, which might have no place for a label."""
        from citymds.results.saving import write_file, write_stream

        if self.path is None:
            write_stream(sys.stdout.buffer, (fitted_to(sys.stdout, text) if prose else text).encode())
            return
        try:
            write_file(self.path, text.encode())
        except InputError as error:
            write_stream(sys.stdout.buffer, text.encode())
            raise InputError(f"{error}; the result went to standard output instead") from None


def check_table(path: str | None, flag: str) -> str:
    """Fail now if a further table could not be written. Returns its delimiter."""
    if path == "-":
        raise InputError(f"{flag} needs a file of its own")
    return DELIMITERS[Output(path).check(list(DELIMITERS))]


def write_subjects(path: str | None, found: "Result | Diagnostics") -> None:
    from citymds.formats.writing import subjects_csv

    if path is not None:
        text = subjects_csv(
            found.subjects, found.subject_errors, found.subject_weights, check_table(path, "--subjects")
        )
        Output(path).write(text)


def check_distinct(inputs: Sequence[str | None], outputs: Sequence[str | None]) -> None:
    """Refuse to write over an input, or twice to one file."""
    taken = {Path(path).resolve(): "an input" for path in inputs if path is not None and path != "-"}
    for path in outputs:
        if path is None or (Path(path).exists() and not Path(path).is_file()):
            continue
        if Path(path).resolve() in taken:
            raise InputError(f"cannot write {path}: it is also {taken[Path(path).resolve()]}")
        taken[Path(path).resolve()] = "another output"


def command_line(name: str, *groups: object, **flags: object) -> str:
    """The command with those fields of the option groups that differ from their defaults, and `flags`."""
    words = ["citymds", name]
    for flag, value in [*chain.from_iterable(map(given_flags, groups)), *flags.items()]:
        option = [] if flag is None else [f"--{flag.replace('_', '-')}"]
        if value is True:
            words += option
        elif value is not None and value is not False:
            for one in value if isinstance(value, list | tuple) else [value]:
                words += [*option, str(one)]
    return shlex.join(words)


def given_flags(group: Any) -> Iterator[tuple[str | None, object]]:
    """Those that differ from their defaults. An argument, which has no default, has no flag either."""
    for item in fields(group):
        if is_dataclass(value := getattr(group, item.name)):
            yield from given_flags(value)
        elif value is False and item.default is not False:
            yield f"no_{item.name}", True
        elif value != item.default:
            yield None if item.default is MISSING else item.name, value
