"""The data file and the flags that say how it is read, which follow from `formats.options`."""

import csv
from dataclasses import Field, asdict, dataclass, fields, make_dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from citymds.cli.terminal import say
from citymds.formats.options import ReadOptions, declaration_of, flag

if TYPE_CHECKING:
    from citymds.data.sources import Data


def _as_flag(option: Field[object]) -> tuple[str, object, bool | None]:
    declared = declaration_of(option)
    kind = {None: bool, "N": int | None}.get(
        declared.metavar, list[str] | None if declared.repeated else str | None
    )
    shown = Option(flag(option.name), help=declared.help, metavar=declared.metavar, show_default=False)
    return option.name, Annotated[kind, shown], False if kind is bool else None


if TYPE_CHECKING:

    @dataclass(frozen=True)
    class ReadingFlags: ...

else:
    ReadingFlags = make_dataclass("ReadingFlags", map(_as_flag, fields(ReadOptions)), frozen=True)


@dataclass(frozen=True)
class Reading:
    files: Annotated[
        list[str],
        Argument(metavar="FILE", help="The data, or - for standard input. Several: one for each subject."),
    ]
    flags: ReadingFlags

    def read(self, quiet: bool) -> "Data":
        """Read the file and, unless quiet, say in one line on standard error what it held."""
        from citymds.formats.describing import one_line
        from citymds.formats.reader import name_of

        data, facts = self.read_with_facts()
        if not quiet:
            say(one_line(name_of(self.files), facts))
        for warning in facts["warnings"]:
            say(f"citymds: warning: {name_of(self.files)}: {warning}")
        return data

    def read_with_facts(self) -> "tuple[Data, dict[str, Any]]":
        from citymds.formats.describing import facts
        from citymds.formats.reader import read_with_log

        given = {name: value for name, value in asdict(self.flags).items() if value is not None}
        for option in fields(ReadOptions):
            if option.default == () and option.name in given and not declaration_of(option).repeated:
                given[option.name] = next(csv.reader([given[option.name]], skipinitialspace=True), ())
        options = ReadOptions(**given)
        data, log = read_with_log(self.files, options)
        return data, facts(data, options, log)
