"""What citymds says back about a file."""

from dataclasses import dataclass, field


@dataclass
class ReadingLog:
    """How a file was understood. Each stage of reading fills in its part."""

    format: str = ""
    compression: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    other_sheets: list[str] = field(default_factory=list)
    variable: str | None = None
    shape: str = ""
    repeats: int = 0  # judgements that were averaged with an earlier one of the same subject and pair
    label_sides: str = "none"
    notes: list[str] = field(default_factory=list)  # harmless choices, such as a title passed over
    warnings: list[str] = field(default_factory=list)  # choices that may have lost data
    headings: list[str] = field(default_factory=list)  # titles and names that may say what the values are
    hint: str = ""  # the other reading of the file, for when this one ends in an error

    def found_labels(self, *, rows: bool, columns: bool) -> None:
        self.label_sides = ("none", "rows", "columns", "both")[rows + 2 * columns]
