"""What was read, in words and as plain data."""

from typing import Any

from citymds.data.sources import Data, source_of
from citymds.data.text import counted, quoted
from citymds.formats.log import ReadingLog
from citymds.formats.options import ReadOptions

_CONVERSIONS = {"max": "max - s", "one": "1 - s", "log": "-log s", "correlation": "sqrt(2 - 2s)"}


def facts(data: Data, options: ReadOptions, log: ReadingLog) -> dict[str, Any]:
    """None stands for what does not apply."""
    contents = source_of(data).contents()
    described = ("format", "compression", "encoding", "delimiter", "decimal", "sheet", "variable", "shape")
    return {name: getattr(log, name) for name in described} | {
        "label_sides": log.label_sides,
        "input": options.input,
        "convert": (options.convert or "max") if options.input == "similarity" else None,
        "metric": contents.get("metric"),
        "objects": len(data),
        **{
            name: contents.get(name)
            for name in ("variables", "missing_pairs", "empty_cells", "minimum", "maximum")
        },
        "variable_names": getattr(data, "variables", None),
        "subjects": getattr(data, "subjects", None),
        "repeats": log.repeats,
        "notes": log.notes,
        "warnings": log.warnings,
    }


def one_line(name: str, facts: dict[str, Any]) -> str:
    container = [facts["format"], facts["compression"], facts["encoding"]]
    container += [f"{key} {quoted(facts[key])}" for key in ("sheet", "variable") if facts[key] is not None]
    container += ["decimal comma" if facts["decimal"] == "," else None, facts["shape"]]
    content = [f"{facts['objects']:,} objects"]
    if facts["subjects"]:
        content.append(counted(len(facts["subjects"]), "subject"))
    if facts["subjects"] or facts["repeats"]:
        content.append(counted(facts["repeats"], "repeat") + " averaged" * bool(facts["repeats"]))
    if facts["input"] == "features":
        content += [counted(facts["variables"], "variable"), counted(facts["empty_cells"], "empty cell")]
    else:
        content.append(counted(facts["missing_pairs"], "missing pair"))
    content.append(f"values {value_range(facts)}")
    if facts["metric"]:
        content.append(f"{facts['metric']} distances")
    if facts["convert"]:
        content.append(f"from similarities as {_CONVERSIONS[facts['convert']]}")
    said = f"Read {name} ({', '.join(filter(None, container))}): {', '.join(content)}"
    return "; ".join([said, *facts["notes"]])


def value_range(facts: dict[str, Any]) -> str:
    return f"{facts['minimum']:.6g} to {facts['maximum']:.6g}"
