"""The headings under which --help lists a command's flags."""

from dataclasses import fields
from typing import Any

from typer.core import TyperCommand

from citymds.formats.options import ReadOptions, flag

COMMON = "Common options"  # and every flag that is under no other heading
FEW_FLAGS = 12  # so many need no headings
_FEATURES = ("metric", "standardize", "log10", "transpose", "label_column", "ignore_columns")
_VALUES = ("convert", "symmetrize", "triangle", "diagonal", "missing", "censored", "negative")
_LISTS = ("pair_columns", "value_column", "subject_column")
_FILE = [
    item.name for item in fields(ReadOptions) if item.name not in ("input", *_FEATURES, *_VALUES, *_LISTS)
]
HEADINGS = {
    "Pictures": (
        *("kind", "metadata", "color_by", "outline", "arrows", "arrow", "title"),
        *("labels", "label", "axes", "panels", "no_spread"),
    ),
    "The analyses": ("folds", "max_dims", "simulations", "jackknife", "permutations", "resamples"),
    "The values in FILE": _VALUES,
    "Lists of pairs": _LISTS,
    "Tables of features": _FEATURES,
    "If FILE is misread": _FILE,
    "The search": (
        *("method", "setting", "max_pop", "max_iter", "min_radius", "init"),
        *("time_limit", "target", "checkpoint", "jobs", "scheduler"),
    ),
}
_HEADING_OF = {flag(name): heading for heading, names in HEADINGS.items() for name in names}


class CommandWithHeadings(TyperCommand):
    # Typer's releases differ in where Click's context and formatter come from.
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {
            heading: [] for heading in ("Arguments", COMMON, *HEADINGS)
        }
        records = [(item, record) for item in self.get_params(ctx) if (record := item.get_help_record(ctx))]
        for item, record in records:
            heading = _HEADING_OF.get(item.opts[0], COMMON) if len(records) > FEW_FLAGS else COMMON
            sections["Arguments" if item.param_type_name == "argument" else heading].append(record)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(
                    heading if len(records) > FEW_FLAGS or heading != COMMON else "Options"
                ):
                    formatter.write_dl(rows)
