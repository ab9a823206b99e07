"""Tables of objects by variables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

import citymds
from citymds import FitWarning, InputError

TABLE = np.array([[1.5, 10], [2, np.nan], [-4, 30]])
PLAIN = "name,x,y\na,1.5,10\nb,2,\nc,-4,30\n"


@pytest.mark.parametrize(
    ("text", "options", "labels"),
    [
        (PLAIN, {}, "a b c"),
        (PLAIN.replace("name,", ""), {}, "a b c"),
        (PLAIN.replace("x,y", "2019,2020"), {}, "a b c"),
        (PLAIN.replace("name,x,y", "site,2019,2020"), {}, "a b c"),
        (PLAIN.replace("name,x,y", "site,x,7"), {}, "a b c"),
        (PLAIN.replace("name,x,y", ",0,1"), {}, "a b c"),
        (PLAIN.replace("name,x,y\n", ""), {}, "a b c"),
        (PLAIN.replace("y\n", "y\n,cm,kg\n").replace("-4", "−4") + "Total,-0.5,40", {}, "a b c"),
        ("x,y,town\n1.5,10,a\n2,,b\n-4,30,c", {}, "a b c"),
        (",town,x,y\n0,a,1.5,10\n1,b,2,\n2,c,-4,30", {}, "a b c"),
        ("x,y\n1.5,10\n2,\n-4,30", {}, "1 2 3"),
        ("0,1\n1.5,10\n2,\n-4,30", {}, "1 2 3"),
        ("1.5 10\n2 NA\n-4 30", {}, "1 2 3"),
        ("plot_id,x,y\n7,1.5,10\n5,2,\n9,-4,30", {}, "7 5 9"),
        ("zip,x,y\n0101,1.5,10\n5,2,\n9,-4,30", {}, "0101 5 9"),
        ("x,code,y\n1.5,1.10,10\n2,1.20,\n-4,3,30", {"label_column": "code"}, "1.10 1.20 3"),
        ("name,x,z,y\na,1.5,0,10\nb,2,0,\nc,-4,1,30", {"ignore_columns": ["z"]}, "a b c"),
        ("name,a,b,c\nx,1.5,2,-4\ny,10,,30", {"transpose": True}, "a b c"),
        ("site,7,3\na,1.5,10\nb,2,\nc,-4,30", {"label_sides": "both"}, "a b c"),
    ],
)
def test_ordinary_tables(read, text, options, labels):
    features = read(text, input="features", **options)
    assert features.labels == tuple(labels.split())
    assert_array_equal(features.table, TABLE)


def test_a_first_row_of_whole_numbers_is_data(read):
    assert len(read("1,2,3\n4,6,8\n2,2,9", input="features")) == 3


def test_the_pharmacology_workflow(read):
    affinities = np.array([[12, 340, 5.5], [0.8, 21, 90], [150, 3, 44], [7, 7, 1200]])
    rows = [f"ligand{at},{','.join(map(str, row))}" for at, row in enumerate(affinities.tolist())]
    text = "\n".join(["ligand,p1,p2,p3", *rows])
    for transpose, table in ((False, affinities), (True, affinities.T)):
        data = read(text, input="features", log10=True, transpose=transpose).to_dissimilarities()
        assert data.labels[0] == ("p1" if transpose else "ligand0")
        assert_allclose(data.matrix, squareform(pdist(np.log10(table), "cityblock")))


def test_a_text_column_is_reported(write):
    path = write("x,y,species\n1,2,oak\n3,4,oak\n5,7,ash")
    with pytest.warns(FitWarning, match="text columns are left out: 'species'"):
        assert citymds.read(path, input="features").table.shape == (3, 2)


def test_a_long_table_keeps_labels_and_text_in_step(read):
    rows = [f"{at % 7}.5,g{at % 3},{at:05},{'NA' if at % 500 == 499 else at}" for at in range(1000)]
    features = read("\n".join(["x,group,code,y", *rows]), input="features", label_column=3)
    assert features.labels == tuple(f"{at:05}" for at in range(1000))
    assert_array_equal(features.table[-2:], [[4.5, 998], [5.5, np.nan]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAIN.replace("2,", "<2,"), {}, r"line 3 \('b'\), column 'x' holds '<2'"),
        (PLAIN.replace("c,", "a,"), {}, "line 4 repeats the label 'a' of line 2"),
        (PLAIN.replace(",30", ""), {}, "line 4: the row 'c' is short"),
        (PLAIN + "d", {}, "line 5: the row 'd' is short"),
        (PLAIN.replace("1.5", "1,5"), {}, "line 2: the row 'a' has more cells"),
        (PLAIN, {"log10": True}, "row 'c', column 'x' holds -4, which has no logarithm"),
        (PLAIN, {"label_column": "id"}, "no column 'id'; the columns are 'name', 'x', 'y'"),
        (PLAIN, {"metric": "taxi"}, "metric must be one of"),
        (PLAIN, {"symmetrize": True}, "--symmetrize does not apply"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, input="features", **options)
