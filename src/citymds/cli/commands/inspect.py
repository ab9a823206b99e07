"""`citymds inspect`: how a data file is read."""

import json
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from citymds.cli.reading import Reading
from citymds.cli.terminal import fitted_to

if TYPE_CHECKING:
    from citymds.data.sources import Data

INDENT = 15


def inspect(
    reading: Reading,
    as_json: Annotated[
        bool, typer.Option("--json", help="Write JSON, with the labels and the matrix.")
    ] = False,
) -> None:
    """Say what is read from a data file: format, encoding, shape, objects, missing pairs and range."""
    from citymds.data.text import listed, quoted
    from citymds.formats.describing import value_range

    data, facts = reading.read_with_facts()
    if as_json:
        _write_json(data, facts)
        return
    lines = [(name.replace("_", " "), value) for name, value in facts.items() if isinstance(value, str | int)]
    lines = [(name, quoted(value) if name in ("sheet", "variable") else value) for name, value in lines]
    lines = [(name, value) for name, value in lines if name != "repeats" or value]
    if facts["subjects"]:
        lines.append(("subjects", f"{len(facts['subjects']):,}: {listed(facts['subjects'], 8)}"))
    if facts["variable_names"]:
        lines.append(("variables used", listed(facts["variable_names"], 100)))
    lines += [("range", value_range(facts)), ("labels", listed(data.labels, 8))]
    lines += [(kind, text) for kind in ("note", "warning") for text in facts[f"{kind}s"]]
    text = "".join(f"{name:<{INDENT}}{_hanging(str(value))}\n" for name, value in lines)
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))


def _hanging(value: str) -> str:
    return fitted_to(sys.stdout, value, INDENT).replace("\n", "\n" + " " * INDENT)


def _write_json(data: "Data", facts: dict[str, Any]) -> None:
    """The matrix is written a row at a time, since as Python lists it takes ten times the memory."""
    from citymds.data.dissimilarities import MAX_OBJECTS
    from citymds.data.sources import source_of
    from citymds.results.codec import encode

    if len(data) > MAX_OBJECTS:
        print(json.dumps(facts | {"labels": data.labels, "matrix": None}))
        return
    matrix = source_of(data).matrix()
    sys.stdout.write(json.dumps(facts | {"labels": data.labels}).removesuffix("}") + ', "matrix": [')
    for at, row in enumerate(matrix):
        sys.stdout.write(", " * bool(at) + json.dumps(encode(row)))
    sys.stdout.write("]}\n")
