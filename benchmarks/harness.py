"""What the benchmark commands share: their options, a journal to resume from, and the page they write."""

import argparse
import json
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import citymds
from benchmarks.cases import hardware


def parser_for(name: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"python -m benchmarks.{name}", description=description)
    parser.add_argument("--data", type=Path, required=True, help="the folder of outside data")
    parser.add_argument("--out", type=Path, default=Path(f"docs/benchmarks/{name}.md"))
    parser.add_argument("--journal", type=Path, default=Path("benchmarks/runs/journal.jsonl"))
    parser.add_argument("--quick", action="store_true", help="a few cases and runs, printed only")
    warnings.simplefilter("ignore", citymds.FitWarning)
    return parser


class Journal:
    """Finished measurements by key. Delete its file after a change to the code."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._path = None if options.quick else options.journal
        lines = self._path.read_text().splitlines() if self._path and self._path.exists() else []
        self._done = dict(json.loads(line) for line in lines if line.endswith("]"))

    def __getitem__(self, key: str) -> Any:
        return self._done[key]

    def get(self, key: str, measure: Callable[..., Any], *arguments: Any) -> Any:
        if key not in self._done:
            self._record(key, measure(*arguments))
        return self._done[key]

    def fill(self, measure: Callable[..., Any], jobs: dict[str, tuple], processes: int) -> None:
        """Make the missing single-threaded measurements, one to a process at a time."""
        missing = {key: arguments for key, arguments in jobs.items() if key not in self._done}
        if not missing:
            return
        with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
            for key, value in zip(missing, pool.map(measure, *zip(*missing.values()))):
                self._record(key, value)

    def _record(self, key: str, value: Any) -> None:
        self._done[key] = value
        if self._path:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as file:
                print("\n" + json.dumps([key, value]), end="", file=file)
            print(key, flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def figure(value: float) -> str:
    """Two or three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 10 else f"{value:.{max(1, 1 - int(np.floor(np.log10(value))))}f}"


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def publish(options: argparse.Namespace, title: str, sections: Iterable[str]) -> None:
    opening = f"Written by `python -m benchmarks.{options.out.stem} --data DIR`, on {hardware()}."
    page = "\n\n".join([f"# {title}", opening, *sections]) + "\n"
    if options.quick:
        print(page)
    else:
        options.out.parent.mkdir(parents=True, exist_ok=True)
        options.out.write_text(page, encoding="utf-8")
