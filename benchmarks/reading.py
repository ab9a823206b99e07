"""Reading large files against pandas.read_csv, and the time to refuse what is too large."""

import gzip
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import numpy as np

from benchmarks.charts import dots
from benchmarks.harness import Benchmark
from benchmarks.tables import table

MEMORY_CAP = 10**9
SPELLINGS: dict[str, Callable[[float], str]] = {
    "whole numbers": lambda value: str(int(1000 * value)),
    "6 decimals": "{:.6f}".format,
    "17 digits": repr,
    "17 digits, 5% NA": lambda value: "NA" if 0.05 < value * 1000 % 1 < 0.1 else repr(value),
}

# A fresh process for each measurement, so that the peak of memory is that of one reading.
MEASURE = """
import json, resource, sys, time
tool, path, kind = sys.argv[1:]
if tool == "pandas":
    from pandas import read_csv
    read = lambda: read_csv(path, index_col=0)
else:
    from citymds import read as read_file
    read = lambda: read_file(path, input=kind)
peak = lambda: int(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]) * 1024
before, start = peak(), time.process_time()
read()
print(json.dumps([time.process_time() - start, peak() - before]))
"""


def matrix_lines(count: int, spelling: str) -> Iterator[str]:
    # Drawn from a pool, since spelling every value afresh takes longer than all the measurements.
    random = np.random.default_rng(0)
    pool = np.array(list(map(SPELLINGS[spelling], (3 * random.random(100_003)).tolist())), dtype=object)
    keys = random.integers(len(pool), size=count)
    yield "".join(f",s{at}" for at in range(count))
    for at, key in enumerate(keys):
        cells = pool[key * keys % len(pool)]
        cells[at] = "0"
        yield f"s{at}," + ",".join(cells.tolist())


def pair_lines(count: int) -> Iterator[str]:
    yield "from,to,distance"
    for first in range(count):
        yield from (f"s{first},s{second},{(first - second) / 7:.6f}" for second in range(first))


def trial_lines(count: int, style: str) -> Iterator[str]:
    """Subjects who each rate the 1,225 pairs of 50 objects, in random order."""
    random, (first, second) = np.random.default_rng(0), np.triu_indices(50, 1)
    line = {"plain": "s{},{},item{},item{},{},{}", "quoted": '"s{}",{},"item{}","item{}",{},{}'}[style]
    yield "subject,trial,left,right,rt,rating"
    for subject, start in enumerate(range(0, count, len(first))):
        order = random.permutation(len(first))[: count - start]
        times, ratings = random.lognormal(0, 0.5, len(order)).round(3), random.integers(1, 10, len(order))
        rows = zip(first[order].tolist(), second[order].tolist(), times.tolist(), ratings.tolist())
        yield from (line.format(subject, trial, *row) for trial, row in enumerate(rows, 1))


def feature_lines(count: int) -> Iterator[str]:
    yield "name," + ",".join("abcdefghij")
    for at, row in enumerate(np.random.default_rng(0).random((count, 10)).round(6)):
        yield f"s{at}," + ",".join(map(str, row.tolist()))


def write(path: Path, lines: Iterable[str]) -> None:
    with path.open("w") as file:
        file.writelines(line + "\n" for line in lines)


@contextmanager
def scratch_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / "data.csv"


def time_reading(shape: str, cells: int, *arguments: object) -> list[str]:
    """The figures for one file, which the `arguments` of its shape's lines describe."""
    lines = {"matrix": matrix_lines, "pairs": pair_lines, "trials": trial_lines, "features": feature_lines}[
        shape
    ]
    kind = "features" if shape == "features" else "dissimilarity"
    with scratch_file() as path:
        write(path, lines(*arguments))
        (ours, memory), (theirs, _) = (
            json.loads(subprocess.check_output([sys.executable, "-c", MEASURE, tool, path, kind]))
            for tool in ("citymds", "pandas")
        )
        size = path.stat().st_size / 1e6
    times = (f"{value:.2f}" for value in (ours, theirs, ours / theirs))
    return [f"{size:,.1f}", *times, f"{size / ours:.0f}", f"{memory / (8 * cells):.1f}"]


def speed_rows(benchmark: Benchmark) -> list[list[str]]:
    count, rows = (600, 20_000) if benchmark.quick else (5000, 1_000_000)
    matrices = [(count, name) for name in SPELLINGS] + [(count // part, "6 decimals") for part in (2, 4)]
    files = {f"matrix of {size:,}, {name}": ("matrix", size**2, size, name) for size, name in matrices}
    listed = count * 2 // 5
    files[f"pair list of {listed:,} objects"] = ("pairs", listed**2, listed)
    for trials, style in ((rows // 10, "plain"), (rows, "plain"), (rows, "quoted")):
        files[f"{trials:,} trials of subjects, {style}"] = (
            "trials",
            -(-trials // 1225) * 50**2,
            trials,
            style,
        )
    files[f"features, {rows:,} × 10"] = ("features", rows * 10, rows)
    return [[name, *benchmark.journal.get(time_reading, *file)] for name, file in files.items()]


def time_refusals() -> list[list[str]]:
    """One entry of the journal, since the last file is made from the one before."""
    with scratch_file() as path:
        return list(refusal_rows(path))


def refusal_rows(path: Path) -> Iterator[list[str]]:
    def npy() -> None:
        with path.open("wb") as file:
            header = {"descr": "<f8", "fortran_order": False, "shape": (30_000, 30_000)}
            np.lib.format.write_array_header_1_0(file, header)

    wide = matrix_lines(20_001, "6 decimals")
    cases: dict[str, Callable[[], object]] = {
        "the first 100 rows of a matrix of 20,001": lambda: write(path, (next(wide) for _ in range(100))),
        "a pair list of 200,000 objects": lambda: write(
            path, (f"s{at} s{at + 1} 1" for at in range(199_999))
        ),
        "1,000,001 rows of features": lambda: write(path, (f"s{at},1.5,{at}" for at in range(1_000_002))),
        "a list of 100,000 subjects": lambda: write(
            path, ["subject,a,b,rating", *(f"s{at // 2},u,v{at % 2},1" for at in range(200_000))]
        ),
        "a line of 100 MB": lambda: path.write_bytes(b"0," * 50_000_000),
        "gzip that unpacks to 20 GB": lambda: path.write_bytes(gzip.compress(b"0,0,0\n" * 10**6) * 3333),
        "a .npy header for 30,000 objects": npy,
        "a file of 20 GB": lambda: os.truncate(path, 20 * 10**9),
    }
    for name, make in cases.items():
        make()
        command = [sys.executable, "-m", "citymds", "inspect", str(path)]
        command += ["--input", "features"] * ("features" in name)
        start, before = time.perf_counter(), sum(os.times()[2:4])
        done = subprocess.run(
            command,
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
        )
        refused = "yes" if done.returncode == 2 and "past the limit" in done.stderr else "NO"
        seconds, busy = time.perf_counter() - start, sum(os.times()[2:4]) - before
        yield [name, refused, f"{seconds:.2f}", f"{busy:.2f}"]


def main() -> None:
    benchmark = Benchmark("reading", __doc__, data=None)
    rows = speed_rows(benchmark)
    ours, theirs, ratios = np.array([row[2:5] for row in rows], float).T
    benchmark.lead(
        f"Reading and checking a large CSV file takes citymds {ratios.min():.1f} to {ratios.max():.1f} times as long "
        f"as pandas {version('pandas')} takes to read it.",
        "Seconds to read each file, for citymds and for pandas",
        dots([row[0] for row in rows], {"citymds": ours, "pandas": theirs}, "CPU seconds"),
    )
    text = f"""## Time and memory

Each CSV is read once by `citymds.read` and once by `pandas.read_csv`, each in a fresh process. Times are
CPU seconds. Those of citymds include the checks of the values, and its numbers are correctly rounded, which
those of pandas' default parser are not. Memory is the rise of the peak resident size, as a multiple of the
matrix or table that results. The targets for a matrix of 5,000 are a time ratio of at most 2 and a multiple
of at most 3. For a list, it is a ratio of at most 4. This benchmark needs Linux.

{table(["file", "MB", "citymds, s", "pandas, s", "ratio", "MB/s", "memory"], rows)}

## Input past a limit

The whole of `citymds inspect FILE`, with its start-up, under a cap of 1 GB on the address space.
The target is one second.

{table(["file", "refused, naming the limit", "s", "CPU s"], benchmark.journal.get(time_refusals))}"""
    benchmark.publish("Reading files", text)


if __name__ == "__main__":
    main()
