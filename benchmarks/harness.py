"""One run of a benchmark command: its options, its journal and its page."""

import argparse
import warnings
from pathlib import Path
from typing import Any, Literal

import citymds
from benchmarks.conditions import ROOT, hardware, journal_key
from benchmarks.journal import Journal
from benchmarks.tables import long_tables_last


class Benchmark:
    """Reads the command line. With `--quick`, no journal or page is read or written."""

    def __init__(self, name: str, about: str | None, data: Literal["required", "optional"] | None) -> None:
        command = f"python -m benchmarks.{name}"
        parser = argparse.ArgumentParser(command, description=about)
        parser.add_argument("--quick", action="store_true", help="a few cases, printed only")
        if data:
            required = data == "required"
            parser.add_argument("--data", type=Path, required=required, help="the folder of outside data")
        options = parser.parse_args(namespace=argparse.Namespace(data=None))
        self.quick, self.data = options.quick, options.data
        self.command = f"`{command} --data DIR`" if data else f"`{command}`"
        self.page = ROOT / "docs" / "benchmarks" / f"{name}.md"
        # A file for each key, so the entries of another key are never even read.
        runs = ROOT / "benchmarks" / "runs"
        self.journal = Journal(None if self.quick else runs / f"{journal_key(self.data)}.jsonl")
        # Tiny cases have more coordinates than pairs, and ordinal fits of noise are often degenerate.
        warnings.simplefilter("ignore", citymds.FitWarning)

    def lead(self, finding: str, shows: str, picture: Any) -> None:
        """What the page opens with: the finding in a sentence or two, and a Matplotlib figure that `shows` it."""
        self._lead, self._picture = f"{finding}\n\n![{shows}]({self.page.stem}.png)", picture

    def publish(self, title: str, *sections: str) -> None:
        origin = f"Written by {self.command}, on {hardware()}. [Terms and data](README.md)."
        text = long_tables_last("\n\n".join([f"# {title}", self._lead, origin, *sections])) + "\n"
        if self.quick:
            print(text, end="")
        else:
            self.page.parent.mkdir(parents=True, exist_ok=True)
            self.page.write_text(text, encoding="utf-8")
            self._picture.savefig(self.page.with_suffix(".png"), dpi=110)
