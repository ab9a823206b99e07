"""The best distinct layouts that a run has seen."""

import bisect
from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats

CAPACITY = 10
SAME_DISTANCE = 0.02  # of the largest dissimilarity: layouts whose distances all agree this well are one
LANDMARKS = 32
COMPARED_OBJECTS = 2000


class Entry(NamedTuple):
    error: float
    layout: Floats
    distances: Floats


class Archive:
    """Layouts are compared by their distances, which no shift, mirroring or axis swap changes."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []

    def add(self, layout: Floats, error: float) -> None:
        if len(self.entries) == CAPACITY and error >= self.entries[-1].error:
            return
        distances = _landmark_distances(layout)
        others = []
        for entry in self.entries:
            if _differ(entry.distances, distances):
                others.append(entry)
            elif entry.error <= error:
                return
        bisect.insort(others, Entry(error, layout.copy(), distances), key=lambda entry: entry.error)
        self.entries = others[:CAPACITY]

    def unlike(self, layout: Floats) -> list[Entry]:
        distances = _landmark_distances(layout)
        return [entry for entry in self.entries if _differ(entry.distances, distances)]


def _differ(distances: Floats, others: Floats) -> bool:
    return bool(np.abs(distances - others).max() > SAME_DISTANCE)


def _landmark_distances(layout: Floats) -> Floats:
    compared = layout[:: -(-len(layout) // COMPARED_OBJECTS)]
    landmarks = compared[:: -(-len(compared) // LANDMARKS)]
    return np.abs(landmarks.T[:, :, None] - compared.T[:, None, :]).sum(axis=0)
