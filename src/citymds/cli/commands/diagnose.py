"""citymds diagnose"""

import json
from typing import Annotated

from typer import Option

from citymds.cli.output import NO_SUBJECTS, Output, SubjectsFile, check_distinct, check_table, write_subjects
from citymds.cli.pictures import Metadata, load_result
from citymds.cli.reading import Reading
from citymds.errors import InputError


def diagnose(
    *,
    layout: Annotated[
        str | None, Option(metavar="FILE", help="Coordinates from any tool, to score as a map of the data.")
    ] = None,
    rescale: Annotated[bool, Option("--rescale", help="Bring --layout to its best scale first.")] = False,
    weights: Annotated[
        str | None, Option(metavar="FILE", help="With --layout: a weight for each pair.")
    ] = None,
    level: Annotated[
        str | None, Option(metavar="NAME", help="With --layout: ratio, interval, spline or ordinal.")
    ] = None,
    ties: Annotated[str | None, Option(metavar="RULE", help="With --layout: free or tied.")] = None,
    p: Annotated[
        float | None,
        Option("--p", metavar="P", help="With --layout: its exponent, such as 2 for a Euclidean one."),
    ] = None,
    metadata: Metadata = None,
    pairs: Annotated[
        str | None, Option(metavar="FILE", help="Write each pair's residual here, as CSV.")
    ] = None,
    objects: Annotated[
        str | None, Option(metavar="FILE", help="Write each object's share of the stress here, as CSV.")
    ] = None,
    subjects: SubjectsFile = None,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Write JSON in place of tables.")] = False,
    reading: Reading,
) -> None:
    """Say how well a map fits, overall and by axis, object and pair.

    FILE is a result saved with --json. With --layout, FILE is the data.
    """
    from citymds.analysis import diagnostics
    from citymds.analysis.outside import correlate_layout
    from citymds.formats.writing import table_csv
    from citymds.results.codec import encode

    main, pair_table, object_table = Output(output, as_json), Output(pairs), Output(objects)
    form = main.check(["txt", "json"])
    pair_mark, object_mark = check_table(pairs, "--pairs"), check_table(objects, "--objects")
    check_table(subjects, "--subjects")
    check_distinct([*reading.files, layout, weights, metadata], [main.path, pairs, objects, subjects])

    if layout is not None:
        found = diagnostics.diagnose(
            layout, reading.read(True), weights=weights, level=level, ties=ties, rescale=rescale, p=p
        )
    elif rescale or weights or level or ties or p is not None or len(reading.files) > 1:
        raise InputError(
            "--rescale, --weights, --level, --ties, --p and several files need --layout, and the data as FILE"
        )
    else:
        try:
            result = load_result(reading.files[0])
        except InputError as error:
            raise InputError(f"{error}. If FILE is the data, name the coordinates with --layout") from None
        found = diagnostics.diagnose(result)
    if subjects is not None and found.subject_errors is None:
        raise InputError(NO_SUBJECTS)
    rotates = diagnostics.space_of_diagnostics(found).rotates
    correlations = (
        None if metadata is None else correlate_layout(found.coordinates, found.labels, metadata, rotates)
    )

    if form == "json":
        stored = encode(found) | {"correlations": encode(correlations)}
        main.write(json.dumps(stored, allow_nan=False) + "\n")
    else:
        main.write(
            "\n\n".join(str(part) for part in (found, correlations) if part is not None) + "\n", prose=True
        )
    if pairs is not None:
        pair_table.write(table_csv(diagnostics.Pair._fields, found.pairs(), pair_mark))
    if objects is not None:
        object_table.write(table_csv(["label", "share"], found.object_share.items(), object_mark))
    write_subjects(subjects, found)
