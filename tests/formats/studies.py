"""One small rating study, in each layout that people keep such data in."""

from itertools import combinations

import numpy as np

LABELS = ["ash", "birch", "cedar", "dogwood", "elm"]
NAMES = ["p1", "p2", "p3"]
PAIRS = list(combinations(range(5), 2))
_UPPER = np.triu(np.random.default_rng(0).integers(2, 19, (3, 5, 5)) / 2, 1)
MATRICES = _UPPER + _UPPER.transpose(0, 2, 1)


def trials(*columns, labels=LABELS, names=NAMES, header=True):
    """A row for each subject and pair, in random order and direction, with the first subject's pairs first."""
    rng, rows = np.random.default_rng(1), []
    for subject, name in enumerate(names):
        for trial, pair in enumerate(rng.permutation(PAIRS) if subject else PAIRS, 1):
            first, second = rng.permutation(pair) if subject else pair
            cells = {
                "s": name,
                "a": labels[first],
                "b": labels[second],
                "j": f"{labels[first]}-{labels[second]}",
                "v": MATRICES[subject, first, second],
                "t": trial,
                "i": len(rows) + 1,
                "r": int(rng.integers(400, 3000)),
                "g": ["left", "right"][subject % 2],
                "-": "",
            }
            rows.append([cells[column[0]] for column in columns])
    return [[column[2:] for column in columns]] * header + rows


def stack(shape="square", labels=True, header=False, title=None, gap=False, subject_column=False):
    rows = []
    for name, matrix in zip(NAMES, MATRICES):
        rows += [[title.format(name)]] if title else []
        rows += (
            [[""] * (labels + subject_column) + LABELS] if header and not (subject_column and rows) else []
        )
        for at, values in enumerate(matrix.tolist()):
            cells = {
                "square": values,
                "lower": values[:at],
                "diagonal": values[: at + 1],
                "upper": [""] * (at + 1) + values[at + 1 :],
            }[shape]
            if cells or labels:
                rows.append([name] * subject_column + [LABELS[at]] * labels + cells)
        rows += [[]] * gap
    return rows


def wide(heading, before=("participant",), after=()):
    header = [*before, *(heading.format(LABELS[first], LABELS[second]) for first, second in PAIRS), *after]
    rows = [
        [*[name, 30][: len(before)], *(matrix[pair] for pair in PAIRS), *[7] * len(after)]
        for name, matrix in zip(NAMES, MATRICES)
    ]
    return [header, *rows]


def side_by_side(heading, joint=None):
    """A row for each pair, and a column for each subject."""
    header = [*(["pair"] if joint else ["word1", "word2"]), *map(heading.format, (1, 2, 3))]
    ends = [[LABELS[first], LABELS[second]] for first, second in PAIRS]
    return [header] + [
        [*([joint.join(two)] if joint else two), *MATRICES[:, pair[0], pair[1]]]
        for two, pair in zip(ends, PAIRS)
    ]


def as_text(rows, delimiter=",", decimal=".", case=str):
    def spelled(cell):
        text = case(cell) if isinstance(cell, str) else f"{cell:g}".replace(".", decimal)
        return f'"{text}"' if delimiter in text or (delimiter == " " and not text) else text

    return "".join(delimiter.join(map(spelled, row)) + "\n" for row in rows)
