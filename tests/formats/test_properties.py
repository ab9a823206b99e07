"""Seeded: whatever is written reads back, and whatever is damaged gives nothing worse than an InputError."""

import contextlib
import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

import citymds
from citymds import InputError
from tests.formats import saving

JUNK = [b"", b",", b";", b"\n", b'"', b"\t", b" ", b"-", b"x", b"0", b"\x00", b"\xff", b"NA", b"1e999", b"#"]


def damaged(random, content):
    content = bytearray(content)
    for _ in range(random.integers(1, 4)):
        at = random.integers(len(content) + 1)
        lost = random.choice([0, 1, 1, 5, 40, len(content)])
        content[at : at + lost] = JUNK[random.integers(len(JUNK))]
    return bytes(content)


@pytest.mark.parametrize("batch", range(5))
def test_any_text_form_reads_back(read, batch):
    for seed in range(50 * batch, 50 * (batch + 1)):
        content, matrix, labels, description = saving.random_file(np.random.default_rng(seed))
        data = read(content)
        assert data.labels == labels, description
        assert_array_equal(data.matrix, matrix, description)


@pytest.mark.parametrize("seed", range(7))
def test_any_shape_reads_back_from_a_workbook(read, seed):
    random = np.random.default_rng(seed)
    matrix, labels = saving.random_matrix(random, 6), saving.random_labels(random, 6)
    rows = saving.as_rows(matrix, labels, saving.SHAPES[seed], fill="")
    data = read(saving.as_workbook({"data": rows}, "xls", top=seed % 3, left=seed % 2))
    assert data.labels == tuple(labels)
    assert_array_equal(data.matrix, matrix)


@pytest.mark.parametrize("kind", ["dissimilarity", "similarity", "features"])
def test_damaged_text(read, kind):
    random, refused = np.random.default_rng(list(kind.encode())), 0
    for _ in range(150):
        content, matrix, labels, _ = saving.random_file(random, counts=(3, 4, 6))
        if random.random() < 0.2:
            content = saving.as_phylip(matrix, labels, "lower", strict=True, per_line=2).encode()
        try:
            assert len(read(damaged(random, content), input=kind)) >= 2
        except InputError:
            refused += 1
    assert 0 < refused < 150


@pytest.mark.parametrize(("kind", "trials"), [("npy", 100), ("xlsx", 5), ("xls", 8), ("mat", 2)])
def test_damaged_binary_files(read, kind, trials):
    random, file = np.random.default_rng(0), io.BytesIO()
    matrix = saving.random_matrix(random, 4)
    if kind in ("npy", "mat"):
        np.save(file, matrix) if kind == "npy" else savemat(file, {"d": matrix})
    content = file.getvalue() or saving.as_workbook({"data": matrix.tolist()}, kind)
    for _ in range(trials):
        with contextlib.suppress(InputError):
            assert len(read(damaged(random, content))) >= 2


@pytest.mark.filterwarnings("ignore::citymds.FitWarning")
def test_real_files_are_read_as_their_manifest_says(outside_data):
    refusals = {"header_one_fewer.dat": "asymmetric.*--symmetrize", "mega_distance_data.meg": "MEGA"}
    folder = outside_data / "formats"
    for entry in csv.DictReader((folder / "MANIFEST.tsv").read_text().splitlines(), delimiter="\t"):
        if entry["file"] in refusals:
            with pytest.raises(InputError, match=refusals[entry["file"]]):
                citymds.read(folder / entry["file"])
            continue
        data = citymds.read(folder / entry["file"])
        assert len(data) == int(entry["n"])
        assert data.labels[:2] == (entry["label1"] or "1", entry["label2"] or "2")
        assert data.matrix[0, 1] == pytest.approx(float(entry["value"]), rel=1e-6, abs=0)
