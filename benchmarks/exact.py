"""Exact search: the minima that others have proven, then harder cases under a time limit.

    python -m benchmarks.exact --data DIR [--time-limit S] [--edge-limit S] [--gap-limit S] [--quick]

Each finished case is added to the file `--cache`, so a run that was stopped goes on where it was.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import citymds
from benchmarks.cases import hardware, known_cases, load, read_table

PUBLISHED_LIMIT = 60.0  # seconds for each published minimum
PUBLISHED_DIGITS = 5e-5
HARDER = [("cola", 2), ("hw21", 2), ("uh1", 2), ("ru1", 3), ("hw12", 3)]
LINES = [("ru2", 1), ("eurodist", 1), ("r24", 1), ("r26", 1)]
AT_THE_EDGE = [("r12", 2), ("ekman", 2), ("hw21", 3)]
TOO_LARGE = [("cola", 3), ("ru2", 2), ("eurodist", 2), ("morse", 2), ("usca50", 2)]


class Proofs:
    def __init__(self, data: Path, cache: Path | None) -> None:
        self._data, self._cache = data, cache
        self._done = json.loads(cache.read_text()) if cache and cache.exists() else {}

    def attempt(self, name: str, dims: int, time_limit: float) -> dict:
        key = f"{name} m={dims} within {time_limit:g} s"
        if key not in self._done:
            data, began = load(name, self._data), time.perf_counter()
            result = citymds.fit(data, dims, method="exact", seed=0, time_limit=time_limit)
            self._done[key] = {
                "seconds": time.perf_counter() - began,
                "size": len(data),
                "error": result.relative_error,
                "bound": result.lower_bound,
                "proven": result.proven_optimal,
                "qps": result.counts.get("qps", 0),
                "subsets": result.counts.get("subsets", 0),
            }
            print(key, self._done[key], flush=True)
            if self._cache:
                self._cache.parent.mkdir(parents=True, exist_ok=True)
                self._cache.write_text(json.dumps(self._done, indent=1))
        return self._done[key]


def table(header: str, rows: list[list]) -> list[str]:
    lines = [f"| {' | '.join(map(str, row))} |" for row in rows]
    return [f"| {header} |", "|---|" + "--:|" * header.count("|"), *lines, ""]


def work(found: dict) -> str:
    return "subsets" if found["subsets"] else f"{found['qps']:,}"


def published_minima(proofs: Proofs, rows: list[dict[str, str]]) -> list[str]:
    lines, agreeing, slowest = [], 0, 0.0
    for row in rows:
        found = proofs.attempt(row["problem"], int(row["m"]), PUBLISHED_LIMIT)
        agreeing += found["proven"] and abs(found["error"] - float(row["relative_error"])) <= PUBLISHED_DIGITS
        slowest = max(slowest, found["seconds"])
        ours = [f"{found['error']:.7f}", "yes" if found["proven"] else "**no**", f"{found['seconds']:.2f}"]
        theirs = [f"{int(row[column]):,}" for column in ("qps_B09", "qps_B14")]
        lines.append([row["problem"], row["m"], row["relative_error"], *ours, work(found), *theirs])
    return [
        "## Published minima\n",
        f"{agreeing} of {len(rows)} are proven and agree with the published value to its four decimals. "
        f"The slowest took {slowest:.2f} s.\n",
        "The published values and counts are those of Table 3.2 of N. Galiauskas's thesis (Vilnius\n"
        "University, 2015): B09 is the method of Žilinskas and Žilinskas (2009), and B14 that of the\n"
        "thesis. Our count is of the QPs that the proof began, in all its passes; many are abandoned as\n"
        "soon as their bound suffices. It leaves out the heuristic search for the first layout, so a\n"
        "perfect fit needs none. The time includes that search. At m=1 the dynamic programme over\n"
        "subsets solves no QP.\n",
        *table("problem | m | published | ours | proven | seconds | our QPs | B09 | B14", lines),
    ]


def attempts(proofs: Proofs, title: str, cases: list, time_limit: float, known: dict) -> list[str]:
    lines = []
    for name, dims in cases:
        found = proofs.attempt(name, dims, time_limit)
        best = f"{known[name, dims]:.7f}" if (name, dims) in known else ""
        gap = "proven" if found["proven"] else f"{found['error'] - found['bound']:.4f}"
        figures = [f"{found['error']:.7f}", f"{found['bound']:.7f}", gap, f"{found['seconds']:.1f}"]
        lines.append([name, found["size"], dims, best, *figures, work(found)])
    header = "problem | n | m | best known | ours | lower bound | gap | seconds | QPs"
    return [f"## {title}\n", f"The time limit is {time_limit:g} s for each.\n", *table(header, lines)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="the folder of outside data")
    parser.add_argument("--time-limit", type=float, default=1800.0, help="for each harder case")
    parser.add_argument("--edge-limit", type=float, default=20.0, help="for each case at the edge of reach")
    parser.add_argument("--gap-limit", type=float, default=10.0, help="for each case beyond reach")
    parser.add_argument("--cache", type=Path, default=Path("benchmarks/runs/exact.json"))
    parser.add_argument("--out", type=Path, default=Path("docs/benchmarks/exact.md"))
    parser.add_argument("--quick", action="store_true", help="a few small cases, printed only")
    options = parser.parse_args()

    warnings.simplefilter("ignore", citymds.FitWarning)  # the smallest cases have more coordinates than pairs
    for dims, effort in ((1, 1), (2, 1), (2, 0)):  # compile and import everything before any clock runs
        citymds.fit(load("r7", options.data), dims, method=citymds.Exact(effort), seed=0)
    proofs = Proofs(options.data, None if options.quick else options.cache)
    cases = known_cases(options.data, in_paper=True) + known_cases(options.data, in_paper=False)
    known = {(case.name, case.dims): case.best for case in cases}
    rows = read_table(options.data / "paper" / "proven.tsv")
    groups = [
        ("Harder proofs", HARDER, options.time_limit),
        ("One axis, by the dynamic programme", LINES, PUBLISHED_LIMIT),
        ("At the edge of reach", AT_THE_EDGE, options.edge_limit),
        ("Beyond it", TOO_LARGE, options.gap_limit),
    ]
    if options.quick:
        rows, groups = rows[::6], [(title, cases[1:2], 2.0) for title, cases, _ in groups]
    lines = [
        "# Exact search\n",
        f"`python -m benchmarks.exact --data DIR` on {hardware()}. Every case is one run of\n"
        '`fit(data, m, method="exact", seed=0)` on all cores, timed by the wall clock once the kernels are\n'
        "compiled. Errors and bounds are relative errors. See [Exact search](../exact.md) for the method.\n",
        *published_minima(proofs, rows),
        *(line for group in groups for line in attempts(proofs, *group, known)),
    ]
    if options.quick:
        print("\n".join(lines))
    else:
        options.out.parent.mkdir(parents=True, exist_ok=True)
        options.out.write_text("\n".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
