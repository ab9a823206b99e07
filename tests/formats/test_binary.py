"""Workbooks, and NumPy and MATLAB arrays."""

import gzip
import io
import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

import citymds
from citymds import FitWarning, InputError
from tests.formats.saving import as_rows, as_workbook

MATRIX = np.array([[0, 1.5, 2], [1.5, 0, 3], [2, 3, 0]])
LABELS = ("0101", "Köln", "7")


def npy(array, **options):
    file = io.BytesIO()
    np.save(file, array, **options)
    return file.getvalue()


def mat(**variables):
    file = io.BytesIO()
    savemat(file, variables)
    return file.getvalue()


@pytest.mark.parametrize(("kind", "shape"), [("xlsx", "square"), ("xls", "lower"), ("ods", "pairs")])
def test_a_table_away_from_the_corner(read, kind, shape):
    rows = [["Distances"], [], *as_rows(MATRIX, ["0101", "Köln", 7.0], shape)]
    rows = [["1,5" if cell == 1.5 else cell for cell in row] for row in rows]
    data = read(as_workbook({"data": rows, "notes": [["none"]]}, kind, top=3, left=2))
    assert data.labels == LABELS
    assert_array_equal(data.matrix, MATRIX)


def test_sheets(read):
    book = as_workbook({"notes": [["see the next"]], "data": as_rows(MATRIX, LABELS, "square")})
    assert read(book, sheet="data").labels == read(book, sheet=2).labels == LABELS
    with pytest.raises(InputError, match=r"sheet 'notes'.*--sheet.*'data'"):
        read(book)
    with pytest.raises(InputError, match="no sheet 'x'; its sheets are 'notes', 'data'"):
        read(book, sheet="x")


def test_an_error_cell_is_not_taken_for_a_missing_pair(read):
    rows = as_rows(MATRIX, LABELS, "square")
    rows[2][3] = "#DIV/0!"
    with pytest.raises(InputError, match=r"row 7 \('Köln'\), column '7' holds '#DIV/0!'"):
        read(as_workbook({"data": rows}, top=4, left=27))


@pytest.mark.parametrize(
    "content",
    [
        npy(MATRIX),
        npy(np.asfortranarray(np.tril(MATRIX), dtype=">f4")),
        npy([1.5, 2, 3]),
        npy([[1, 2, 1.5], [1, 3, 2], [2, 3, 3], [3, 1, 2], [2, 1, 1.5]]),
        gzip.compress(npy(MATRIX)),
    ],
    ids=["square", "triangle", "condensed", "pairs", "gzip"],
)
def test_npy(read, content):
    assert_array_equal(read(content).matrix, MATRIX)


def test_npy_as_features(read):
    assert_array_equal(read(npy(MATRIX[:2]), input="features", transpose=True).table, MATRIX[:2].T)


def test_mat_takes_the_only_fitting_variable_and_its_labels(read):
    data = read(mat(n=3, table=np.ones((2, 5)), s={"d": [1.5, 2, 3]}, names=np.array(LABELS, dtype=object)))
    assert data.labels == LABELS
    assert_array_equal(data.matrix, MATRIX)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matlab_string(name):
    """As MATLAB saves a `string`: an opaque object, with no shape, that points into the file's workspace."""
    pointer = mat(x=np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32).T)[128:]
    texts = (element(1, text) for text in (name.encode(), b"MCOS", b"string"))
    return element(14, b"".join([element(6, struct.pack("<II", 17, 0)), *texts, pointer]))


def test_mat_with_strings_and_empty_structs(read, write):
    content = mat(d=MATRIX, none={}, nested={"none": {}}, cells=np.empty((0, 0), object))
    assert_array_equal(read(content).matrix, MATRIX)
    with pytest.warns(FitWarning, match="'names', 'title'.*cellstr"):
        data = citymds.read(write(content + matlab_string("names") + matlab_string("title")))
    assert_array_equal(data.matrix, MATRIX)


def test_mat_of_version_4(read):
    file = io.BytesIO()
    savemat(file, {"d": MATRIX, "names": ["ash", "elm", "fir"]}, format="4")
    assert read(file.getvalue()).labels == ("ash", "elm", "fir")
    big_endian = struct.pack(">5i", 1000, 3, 3, 0, 2) + b"d\0" + MATRIX.astype(">f8").tobytes()
    for content in (file.getvalue(), big_endian):
        assert_array_equal(read(content).matrix, MATRIX)


def test_mat_with_two_candidates(read):
    content = mat(first=MATRIX, second=2 * MATRIX, names=list(LABELS))
    with pytest.raises(InputError, match=r"--variable.*'first', 'second'"):
        read(content)
    data = read(content, variable="second")
    assert data.labels == LABELS
    assert_array_equal(data.matrix, 2 * MATRIX)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([{}, {}, {}]), allow_pickle=True), "pickled objects"),
        (npy(MATRIX)[:-3], "truncated"),
        (npy(MATRIX * 1j), "real numbers"),
        (npy(np.ones((2, 3, 4))), "not square"),
        (npy(np.ones((30, 2))), "--input features"),
        (mat(d=MATRIX)[:-20], "damaged or truncated"),
        (b"MATLAB 7.3 MAT-file", "MATLAB 7.3"),
        (as_workbook({"data": [[1]]})[:-40], "damaged or truncated"),
    ],
    ids=range(8),
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
