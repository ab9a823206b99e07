"""What the page says and shows. The template only arranges it, and escapes all text."""

from collections.abc import Callable
from importlib.resources import files

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from citymds import plots
from citymds.analysis.conclusions import conclusions, extent_of
from citymds.analysis.diagnostics import diagnose
from citymds.analysis.methods_section import describe
from citymds.analysis.outside import ARBITRARY_AXES, correlate_axes
from citymds.formats.metadata import MetadataLike
from citymds.plots.arrows import ArrowChoice
from citymds.plots.colouring import ColourChoice, choose_colouring, columns_if_any
from citymds.plots.saving import as_address
from citymds.report.interactive import map_data
from citymds.results.comparison import reasons
from citymds.results.findings import Jackknife, Scree
from citymds.results.result import Result, space_of
from citymds.results.summary import NOT_BY_ERROR, caption, cautions_of, evidence
from citymds.results.tables import TextTable, estimate

TABLE_ROWS, SUBJECT_ROWS = 10, 200


def render_page(
    result: Result,
    metadata: MetadataLike | None,
    color_by: ColourChoice | None,
    outline: str | None,
    arrows: ArrowChoice,
    scree: Scree | None,
    title: str | None,
) -> str:
    from plotly.offline import get_plotlyjs

    columns = columns_if_any(metadata, result.labels)
    first_colouring = choose_colouring(result.labels, columns, color_by)
    diagnostics, space = diagnose(result), space_of(result)
    correlations = correlate_axes(result, columns) if columns else None
    pictures = {
        "map": _picture(
            plots.map, result, metadata=columns, color_by=color_by, outline=outline, arrows=arrows
        ),
        "shepard": _picture(plots.shepard, result),
        "stress_by_object": _picture(plots.stress_by_object, result),
        "progress": result.history and _picture(plots.progress, result),
        "runners_up": result.runners_up and _picture(plots.runners_up, result),
        "permutation_test": result.permutation_test and _picture(plots.permutation_test, result),
        "cross_validation": result.cross_validation and _picture(plots.cross_validation, result),
        "scree": scree and _picture(plots.scree, scree),
        "comparison": result.comparison and _picture(plots.comparison, result),
        "subject_errors": result.subject_errors is not None and _picture(plots.subject_errors, result),
        "subject_weights": space.weighted and space.dims > 1 and _picture(plots.subject_weights, result),
    }
    tables = {
        "overall": diagnostics.overall_table(),
        "pairs": diagnostics.pair_table(TABLE_ROWS),
        "correlations": correlations and correlations.table(),
        "whole_map": correlations and correlations.whole_map_table(),
        "jackknife": result.jackknife and _jackknife_table(result, result.jackknife),
        "subjects": diagnostics.subject_table(SUBJECT_ROWS),
        "run": _run_table(result),
    }
    environment = Environment(
        loader=PackageLoader("citymds.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    assets = files("citymds.report") / "assets"
    return environment.get_template("page.html").render(
        title=title or f"{space.heading} map of {len(result.labels):,} objects",
        result=result,
        space=space,
        error=estimate(result.relative_error, result.standard_error, ".4f"),
        caption=caption(result),
        findings=conclusions(result, diagnostics, correlations),
        cautions=cautions_of(result),
        methods=describe(result).split("\n\n"),
        evidence=evidence(result),
        notes=diagnostics.notes(),
        reasons=result.comparison and reasons(result.comparison),
        arbitrary_axes=ARBITRARY_AXES,
        not_by_error=scree is not None
        and scree.euclidean_error is not None
        and NOT_BY_ERROR.replace("`", ""),
        pictures=pictures,
        tables=tables,
        command=result.command or _python_call(result),
        map_data=map_data(result, columns or {}, first_colouring, outline, arrows),
        style=(assets / "page.css").read_text(encoding="utf-8"),
        scripts=[
            get_plotlyjs(),
            *((assets / name).read_text(encoding="utf-8") for name in ("labels.js", "outlines.js", "map.js")),
        ],
    )


def _picture(draw: Callable[..., Axes], subject: object, **options: object) -> str:
    return as_address("svg", draw, subject, dpi=200, **options)


def _jackknife_table(result: Result, jackknife: Jackknife) -> TextTable:
    extent = extent_of(result)
    rows = [
        [
            result.labels[row],
            f"{jackknife.spread[row]:#.3g}".rstrip("."),
            f"{jackknife.spread[row] / extent:.1%}",
        ]
        for row in np.argsort(-jackknife.spread, kind="stable")[:TABLE_ROWS]
    ]
    return TextTable(["Least stable object", "Spread", "Of the map's extent"], rows)


def _run_table(result: Result) -> TextTable:
    facts = {
        "Method": result.method,
        **{f"Setting {name}": value for name, value in result.settings.items()},
        "Distances": space_of(result).name,
        "Model": result.model if result.subjects else None,
        "Level": result.level + (f", ties {result.ties}" if result.level == "ordinal" else ""),
        "Seed": result.seed,
        "Seconds": f"{result.seconds:,.2f}",
        "Time limit": result.time_limit,
        "Target": result.target,
        "Stopped because": result.stopped_because.replace("_", " "),
        "Lower bound": None if result.lower_bound is None else f"{result.lower_bound:.6f}",
        **{f"Count of {name.replace('_', ' ')}": f"{count:,}" for name, count in result.counts.items()},
        "citymds": result.citymds_version,
    }
    return TextTable(
        ["The run", ""], [[name, str(value)] for name, value in facts.items() if value is not None]
    )


def _python_call(result: Result) -> str:
    settings = ", ".join(f"{name}={value!r}" for name, value in result.settings.items())
    method = f"citymds.{result.method.title()}({settings})" if settings else repr(result.method)
    arguments = ["data", f"dims={result.dims}", f"method={method}"]
    if result.pairs.weight is not None:
        arguments.append("weights=weights")
    for name, usual in {
        "p": 1,
        "model": "mean",
        "level": "ratio",
        "ties": "free",
        "seed": None,
        "time_limit": None,
        "target": None,
    }.items():
        if getattr(result, name) != usual:
            arguments.append(f"{name}={getattr(result, name)!r}")
    return f"citymds.fit({', '.join(arguments)})".replace("p=inf", 'p=float("inf")')
