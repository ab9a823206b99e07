"""Writes the simulated data of the walkthroughs into this folder: python examples/simulate.py

No subject, ligand or plot here is real.
"""

from itertools import combinations
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent


def write(name: str, header: list[str], rows: list[list]) -> None:
    (FOLDER / name).write_text(
        "".join(",".join(map(str, row)) + "\n" for row in [header, *rows]), encoding="utf-8"
    )


def ratings(rng: np.random.Generator) -> None:
    """Ten subjects rate 16 discs from 1 to 9, by adding up their differences in size and in darkness."""
    discs = {f"{'ABCD'[size]}{shade + 1}": (size, shade) for size in range(4) for shade in range(4)}
    seen = {name: np.add(place, rng.normal(0, 0.08, 2)) for name, place in discs.items()}
    rows = []
    for subject, attention in enumerate(rng.permutation(np.linspace(0.28, 0.72, 10)), 1):
        for first, second in combinations(discs, 2):
            distance = np.abs(seen[first] - seen[second]) @ [attention, 1 - attention]
            rating = 1 + 8 * (distance / 3) ** 0.8 + rng.normal(0, 0.8)
            rows.append([f"s{subject}", first, second, int(np.clip(round(rating), 1, 9))])
    write("ratings.csv", ["subject", "first", "second", "rating"], rows)
    measures = [[name, 10 + 5 * size, 20 + 20 * shade] for name, (size, shade) in discs.items()]
    write("discs.csv", ["disc", "diameter", "darkness"], measures)


def affinities(rng: np.random.Generator) -> None:
    """Ki in nM of 18 ligands at two families of four receptors. A ligand has one potency for each family."""
    centres = {"agonist": (2.7, 1.1), "antagonist": (0.9, 1.0), "partial": (1.8, 2.9)}
    kinds = [kind for kind in centres for _ in range(6)]
    rows = []
    for number, kind in enumerate(kinds, 1):
        potencies = np.repeat(rng.normal(centres[kind], 0.45), 4) * [1, 0.9, 1.1, 1, 1, 1.1, 0.9, 1]
        constants = 10 ** (potencies + rng.normal(0, 0.1, 8))
        rows.append(
            [f"L{number}", *(">2000" if ki > 2000 else f"{float(f'{ki:.3g}'):g}" for ki in constants)]
        )
    rows[3][6] = rows[10][2] = ""  # not measured
    write(
        "affinities.csv",
        ["ligand", *(f"{family}{member}" for family in "AB" for member in range(1, 5))],
        rows,
    )
    write("ligands.csv", ["ligand", "class"], [[row[0], kind] for row, kind in zip(rows, kinds)])


def community(rng: np.random.Generator) -> None:
    """Counts of 30 species in 24 plots. Each species does best at one moisture and one pH, and ignores the slope."""
    centres = {"bog": (0.8, 0.25), "heath": (0.25, 0.3), "meadow": (0.5, 0.8)}
    habitats = [habitat for habitat in centres for _ in range(8)]
    places, optima = (
        rng.normal([centres[habitat] for habitat in habitats], 0.11),
        rng.uniform(-0.1, 1.1, (30, 2)),
    )
    expected = rng.lognormal(3, 0.5, 30) * np.exp(-((places[:, None] - optima) ** 2).sum(axis=2) / 0.2)
    counts = rng.poisson(expected * rng.lognormal(0, 0.25, expected.shape))
    names = [f"P{number}" for number in range(1, len(habitats) + 1)]
    write(
        "community.csv",
        ["plot", *(f"sp{at}" for at in range(1, 31))],
        [[name, *row] for name, row in zip(names, counts)],
    )
    plots = [
        [
            name,
            habitat,
            f"{20 + 60 * wet + rng.normal(0, 4):.0f}",
            f"{4 + 3 * base + rng.normal(0, 0.25):.1f}",
            f"{rng.uniform(0, 12):.1f}",
        ]
        for name, habitat, (wet, base) in zip(names, habitats, places)
    ]
    write("plots.csv", ["plot", "habitat", "moisture", "pH", "slope"], plots)


if __name__ == "__main__":
    for simulate in (ratings, affinities, community):
        simulate(np.random.default_rng(0))
