"""Exact search: the minima that others have proven, then harder cases under a time limit."""

import time
from pathlib import Path

import citymds
from benchmarks.cases import known_cases, load, read_table
from benchmarks.charts import dots
from benchmarks.harness import Benchmark
from benchmarks.tables import table

PUBLISHED_LIMIT = 60.0  # seconds for each published minimum
PUBLISHED_DIGITS = 5e-5
GROUPS = {  # the seconds for each case, and the cases
    "Harder proofs": (1800.0, [("cola", 2), ("hw21", 2), ("uh1", 2), ("ru1", 3), ("hw12", 3)]),
    "One axis, by the dynamic programme": (60.0, [("ru2", 1), ("eurodist", 1), ("r24", 1), ("r26", 1)]),
    "At the edge of reach": (20.0, [("r12", 2), ("ekman", 2), ("hw21", 3)]),
    "Beyond it": (10.0, [("cola", 3), ("ru2", 2), ("eurodist", 2), ("morse", 2), ("usca50", 2)]),
}


def attempt(data: Path, name: str, dims: int, time_limit: float) -> dict:
    matrix, began = load(name, data), time.perf_counter()
    result = citymds.fit(matrix, dims, method="exact", seed=0, time_limit=time_limit)
    return {
        "seconds": time.perf_counter() - began,
        "size": len(matrix),
        "error": result.relative_error,
        "bound": result.lower_bound,
        "proven": result.proven_optimal,
        "work": "subsets" if result.counts.get("subsets") else f"{result.counts.get('qps', 0):,}",
    }


def published_minima(benchmark: Benchmark) -> str:
    rows = read_table(benchmark.data / "paper" / "proven.tsv")[:: 6 if benchmark.quick else 1]
    counted = {}
    lines, agreeing, perfect, slowest = [], 0, 0, 0.0
    for row in rows:
        found = benchmark.journal.get(attempt, benchmark.data, row["problem"], int(row["m"]), PUBLISHED_LIMIT)
        agreeing += found["proven"] and abs(found["error"] - float(row["relative_error"])) <= PUBLISHED_DIGITS
        perfect += found["error"] < 1e-8
        slowest = max(slowest, found["seconds"])
        ours = [f"{found['error']:.7f}", "yes" if found["proven"] else "**no**", f"{found['seconds']:.2f}"]
        theirs = [f"{int(row[column]):,}" for column in ("qps_B09", "qps_B14")]
        if found["work"] not in ("subsets", "0"):
            work = [found["work"].replace(",", ""), row["qps_B09"], row["qps_B14"]]
            counted[f"{row['problem']}, m={row['m']}"] = list(map(int, work))
        lines.append([row["problem"], row["m"], row["relative_error"], *ours, found["work"], *theirs])
    header = ["problem", "m", "published", "ours", "proven", "seconds", "our QPs", "B09", "B14"]
    benchmark.lead(
        f"Exact search proves {agreeing} of {len(rows)} published minima, and agrees with each to its four decimals. "
        f"The slowest took {slowest:.2f} s. Most are easy: {perfect} are perfect fits, which need no proof, and "
        f"{sum(row['m'] == '1' for row in rows)} have one axis. The picture shows the work for the others.",
        "Quadratic programmes solved for each proof, by citymds and by two published methods",
        dots(
            list(counted),
            dict(zip(["citymds", "B09", "B14"], zip(*counted.values()))),
            "Quadratic programmes (QPs)",
            log=True,
        ),
    )
    return (
        "## Published minima\n\n"
        "The published values and counts are those of Table 3.2 of N. Galiauskas's thesis (Vilnius\n"
        "University, 2015): B09 is the method of Žilinskas and Žilinskas (2009), and B14 that of the\n"
        "thesis. Our count is of the QPs that the proof began, in all its passes; many are abandoned as\n"
        "soon as their bound suffices. It leaves out the heuristic search for the first layout, so a\n"
        "perfect fit needs none. The time includes that search. At m=1 the dynamic programme over\n"
        "subsets solves no QP.\n\n" + table(header, lines)
    )


def attempts(benchmark: Benchmark, title: str, known: dict) -> str:
    time_limit, cases = GROUPS[title]
    if benchmark.quick:
        time_limit, cases = 2.0, cases[1:2]
    lines = []
    for name, dims in cases:
        found = benchmark.journal.get(attempt, benchmark.data, name, dims, time_limit)
        best = f"{known[name, dims]:.7f}" if (name, dims) in known else ""
        gap = "proven" if found["proven"] else f"{found['error'] - found['bound']:.4f}"
        figures = [f"{found['error']:.7f}", f"{found['bound']:.7f}", gap, f"{found['seconds']:.1f}"]
        lines.append([name, found["size"], dims, best, *figures, found["work"]])
    header = ["problem", "n", "m", "best known", "ours", "lower bound", "gap", "seconds", "QPs"]
    return f"## {title}\n\nThe time limit is {time_limit:g} s for each.\n\n" + table(header, lines)


def main() -> None:
    benchmark = Benchmark("exact", __doc__, data="required")
    for dims, effort in ((1, 1), (2, 1), (2, 0)):  # compile and import everything before any clock runs
        citymds.fit(load("r7", benchmark.data), dims, method=citymds.Exact(effort), seed=0)
    cases = known_cases(benchmark.data, in_paper=True) + known_cases(benchmark.data, in_paper=False)
    known = {(case.name, case.dims): case.best for case in cases}
    benchmark.publish(
        "Exact search",
        "Every case is one run of\n"
        '`fit(data, m, method="exact", seed=0)` on all cores, timed by the wall clock once the kernels are\n'
        "compiled. Errors and bounds are relative errors. See [Exact search](../exact.md) for the method.",
        published_minima(benchmark),
        *(attempts(benchmark, title, known) for title in GROUPS),
    )


if __name__ == "__main__":
    main()
