"""Squares, triangles, pair lists and PHYLIP files as text."""

import bz2
import lzma

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import citymds
from citymds import FitWarning, InputError
from tests.formats.saving import as_phylip, as_rows, as_text, random_matrix

MATRIX = np.array([[0, 1.5, 2, 7], [1.5, 0, 3, 5], [2, 3, 0, 4], [7, 5, 4, 0]])
BODY = "a,0,1.5,2,7\nb,1.5,0,3,5\nc,2,3,0,4\nd,7,5,4,0\n"
SQUARE = ",a,b,c,d\n" + BODY
PAIRS = "a,b,1.5\na,c,2\na,d,7\nb,c,3\nb,d,5\nc,d,4\n"

ORDINARY = {
    "named corner": "site,a,b,c,d\n" + BODY,
    "header one short": "a,b,c,d\n" + BODY,
    "group row": ",x,x,y,y\n" + SQUARE,
    "group row and column": ",,x,x,y,y\n,,a,b,c,d\n" + "".join(f"g,{row}\n" for row in BODY.split()),
    "pandas' index name": "g,x,x,y,y\nl,a,b,c,d\nsite,,,,\n" + BODY,
    "pandas' numbered columns": ",0,1,2,3\n" + BODY,
    "pandas' index": ",site,a,b,c,d\n" + "".join(f"{at},{row}\n" for at, row in enumerate(BODY.split())),
    "export details": "Exported,2024\nRows,4\n\n" + SQUARE,
    "units": ",a,b,c,d\n,km,km,km,km\n" + BODY,
    "comments": "# made by hand\n,a,b,c,d\n" + BODY.replace("c,2", "# the rest\nc,2") + "# end",
    "totals": SQUARE + "Total,10.5,9.5,9,16\n",
    "excel's separator line": "sep=;\n" + SQUARE.replace(",", ";"),
    "code fence": f"```csv\n{SQUARE}```\n",
    "padding": SQUARE.replace(",", " ,  "),
    "offset": ",,,\n" + "".join(f",,{row},,\n" for row in SQUARE.split()),
    "columns reordered": ",d,b,a,c\na,7,1.5,0,2\nb,5,0,1.5,3\nc,4,3,2,0\nd,0,5,7,4\n",
    "column of remarks": ",a,b,c,d,note\n" + BODY.replace("\n", ",ok\n"),
    "mash table": ("#query,a,b,c,d\n" + BODY).replace(",", "\t"),
    "numpy's header": "# a b c d\n0 1.5 2 7\n1.5 0 3 5\n2 3 0 4\n7 5 4 0",
    "markdown": "||a|b|c|d|\n|---|---|---|---|---|\n"
    + "".join(f"|{row}|\n" for row in BODY.replace(",", "|").split()),
    "r's print of dist": "    a b c\nb 1.5\nc 2.0 3\nd 7.0 5 4\n",
    "upper without last row": ",b,c,d\na,1.5,2,7\nb,,3,5\nc,,,4\n",
    "title above a triangle": "Sites\na\nb,1.5\nc,2,3\nd,7,5,4\n",
    "crosses": SQUARE.replace(",0", ",x"),
    "count above": "4\n" + BODY,
    "dashes": SQUARE.replace(",0", ",-"),
    "empty diagonal": SQUARE.replace(",0", ","),
    "bzip2": bz2.compress(SQUARE.encode()),
    "xz": lzma.compress(SQUARE.encode()),
    "pairs with self-pairs and repeats": "a,a,0\n" + PAIRS + "b,a,1.5\na,b,1.5\n",
    "mash pairs": PAIRS.replace(",", "\t").replace("\n", "\t1e-9\t41/1000\n"),
    "pairs with an index": ",x,y,p,distance\n"
    + "".join(f"{at},{row[:3]},0.1{row[3:]}\n" for at, row in enumerate(PAIRS.split())),
    "pairs under pandas' numbers": "0,1,2\n" + PAIRS,
    "pairs headed by their own labels": "a,b,value\n" + PAIRS,
    "pairs with decimal commas": PAIRS.replace(",", " ").replace(".", ","),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_files(read, name):
    data = read(ORDINARY[name])
    assert data.labels == ("a", "b", "c", "d")
    assert_array_equal(data.matrix, MATRIX)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("0,1,2,3\n0,1.5,2,7\n1.5,0,3,5\n2,3,0,4\n7,5,4,0", "0 1 2 3"),
        ("0101,0,1.5,2,7\n0102,1.5,0,3,5\n7,2,3,0,4\n1000,7,5,4,0", "0101 0102 7 1000"),
        ("id,9,X,NA,1.50\n9,0,1.5,2,7\nX,1.5,0,3,5\nNA,2,3,0,4\n1.50,7,5,4,0", "9 X NA 1.50"),
        ("    1 2 3\n2 1.5\n3 2.0 3\n4 7.0 5 4\n", "1 2 3 4"),
        ("a-a,a-b,b-a,b-b\n0,1.5,2,7\n1.5,0,3,5\n2,3,0,4\n7,5,4,0", "a-a a-b b-a b-b"),
        (",left,right,up,down\nleft\nright,1.5\nup,2,3\ndown,7,5,4", "left right up down"),
        (",1.5,2,7\n1.5,,3,5\n2,3,,4\n7,5,4,", "1 2 3 4"),
        ("i j d\n5 6 1.5\n5 7 2\n5 9 7\n6 7 3\n6 9 5\n7 9 4", "5 6 7 9"),
        (
            "New_York  0  1.5  2  7\nLa_Paz  1.5  0  3  5\nRome  2  3  0  4\nOslo  7  5  4  0".replace(
                "_", " "
            ),
            "New_York La_Paz Rome Oslo",
        ),
    ],
)
def test_labels_that_look_like_something_else(read, text, labels):
    data = read(text)
    assert data.labels == tuple(label.replace("_", " ") for label in labels.split())
    assert_array_equal(data.matrix, MATRIX)


@pytest.mark.parametrize(
    "text", ["0,5\n5,0", "a,b,5", ",a,b\na,0,5\nb,5,0", "a\nb,5", "2\na\nb 5", "a,b\n0,5\n5,0"]
)
def test_two_objects(read, text):
    assert_array_equal(read(text).matrix, [[0, 5], [5, 0]])


def test_a_header_set_apart_above_a_long_triangle(read):
    matrix, labels = random_matrix(np.random.default_rng(0), 70), [f"s{at}" for at in range(70)]
    assert read(as_text(as_rows(matrix, labels, "lower", "columns"), " ")).labels == tuple(labels)


def test_zero_is_a_value_and_gaps_are_missing(read):
    data = read(",a,b,c,d\na,0,0,NA,1\nb,0,0,?,\nc,n/a,NaN,0,2\nd,1,,2,0")
    assert_array_equal(data.matrix[np.triu_indices(4, 1)], [0, np.nan, 1, np.nan, np.nan, 2])


@pytest.mark.parametrize("shape", ["square", "lower", "lower with diagonal", "upper", "upper with diagonal"])
@pytest.mark.parametrize("per_line", [3, 1000])
@pytest.mark.parametrize(
    ("strict", "labels"),
    [
        (True, ["Seq 1", "Seq 2", "Homo sapie", "catcatcat1", "E. coli", "7", "x"]),
        (True, ["a", "b", "c", "d", "e", "f", "catcatcatc"]),
        (False, ["a_long_name_of_a_species", "b", "Sample_00012", "NA", "0101", "12", "z"]),
        (False, ["1", "2", "3", "4", "5", "6", "7"]),
    ],
)
def test_phylip(read, shape, per_line, strict, labels):
    matrix = random_matrix(np.random.default_rng(3), 7)
    data = read(as_phylip(matrix, labels, shape, strict=strict, per_line=per_line))
    assert data.labels == tuple(labels)
    assert_array_equal(data.matrix, matrix)


@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ","), (" ", ".")])
def test_rows_beyond_the_first_batch(read, monkeypatch, delimiter, decimal):
    monkeypatch.setattr("citymds.formats.delimited.BATCH_CELLS", 1000)
    monkeypatch.setattr("citymds.formats.delimited._FIRST_CELLS", 1000)
    upper = np.triu(np.random.default_rng(0).random((130, 130)), 1)
    upper[5, 120] = upper[6, 120] = np.nan
    matrix, labels = upper + upper.T, [f"site {at}" if at % 2 else f"0{at}" for at in range(130)]
    text = as_text(as_rows(matrix, labels, "square"), delimiter, decimal, "\r\n").replace("nan", "NA")
    data = read(text)
    assert data.labels == tuple(labels)
    assert_array_equal(data.matrix, matrix)
    start, _, end = text.rpartition(repr(float(matrix[129, 9])).replace(".", decimal))
    for fault in (f"1{decimal}2{decimal}3", "1-2", "1nan", "1_0"):
        with pytest.raises(InputError, match=f"line 131 .*site 129.*'site 9' holds '{fault}'"):
            read(start + fault + end)


@pytest.mark.parametrize(
    ("labels", "encoding"),
    [
        ("Zürich Málaga Besançon Århus", "cp1252"),
        ("Москва Новосибирск Екатеринбург Казань", "cp1251"),
        ("東京都 大阪府 さいたま市 ほっかいどう", "cp932"),
    ],
)
def test_code_pages_are_guessed_aloud(write, labels, encoding):
    path = write(as_text(as_rows(MATRIX, labels.split(), "square")).encode(encoding))
    with pytest.warns(FitWarning, match=f"guessed as {encoding}.*--encoding"):
        assert citymds.read(path).labels == tuple(labels.split())


def test_absent_pairs_and_near_duplicates_are_reported(write):
    with pytest.warns(FitWarning) as caught:
        data = citymds.read(write("a,b,1\nb,c,2\nc,A,3"))
    assert "3 of 6 pairs are absent" in str(caught[0].message) and "threshold" in str(caught[0].message)
    assert "'a', 'A'" in str(caught[1].message)
    assert np.isnan(data.matrix[0, 2])


@pytest.mark.parametrize(
    ("text", "options", "first_row"),
    [
        (",a,b\na,0,1\nb,2,0", {"symmetrize": True}, [0, 1.5]),
        ("a,b,1\nb,a,2", {"symmetrize": True}, [0, 1.5]),
        ("a,7\nb,5,7\nc,1,2,7", {"input": "similarity"}, [0, 2, 6]),
        ("Title\na,1\nb,.5,1\nc,.25,.5,1", {"input": "similarity", "convert": "one"}, [0, 0.5, 0.75]),
        ("a,b,.5\na,c,-1\nb,c,0\na,a,1", {"input": "similarity", "convert": "correlation"}, [0, 1, 2]),
        ("a,1\nb,5,2\nc,6,7,3", {"diagonal": "ignore"}, [0, 5, 6]),
        ("2\n1,2", {"diagonal": "absent"}, [0, 2, 1]),
        ("1\n2,7\n3,8,9", {"label_sides": "rows"}, [0, 7, 8]),
        ("1\n2,7\n3,8,9", {"label_sides": "none"}, [0, 1, 2, 3]),
        (",4,5\n4,,6\n5,6,", {"label_sides": "none"}, [0, 4, 5]),
        (",4,5\n4,,6\n5,6,", {"label_sides": "both"}, [0, 6]),
        ("0\t1,234\t56\n1,234\t0\t7\n56\t7\t0", {"decimal": "."}, [0, 1234, 56]),
        ("0\t1,234\t56\n1,234\t0\t7\n56\t7\t0", {"decimal": ","}, [0, 1.234, 56]),
        ("0;1.234,5\n1.234,5;0", {}, [0, 1234.5]),
        ("0:3\n3:0", {"delimiter": ":"}, [0, 3]),
        ("9,9,9\n0,3\n3,0", {"skip_rows": 1}, [0, 3]),
        ("x,y,p,q\na,b,1,2", {"value_column": "q"}, [0, 2]),
        ("10,20,1\n30,20,2\n30,40,3\n50,40,4", {"shape": "pairs"}, [0, 1, np.nan, np.nan, np.nan]),
        (",ł,b\nł,0,1\nb,1,0".encode("cp852"), {"encoding": "cp852"}, [0, 1]),
    ],
)
def test_options(read, text, options, first_row):
    assert_array_equal(read(text, **options).matrix[0], first_row)


REFUSED = {
    SQUARE.replace("d,7", "d,9"): "asymmetric.*row 'a', column 'd' holds 7.*--symmetrize",
    SQUARE.replace(",0", ",9"): "similarities.*--input similarity.*--convert",
    "1\n.5,1\n.2,.3,1": "--input similarity.*--diagonal absent",
    "name,x,y\na,1,2\nb,3,4\nc,5,7": "not square.*--input features",
    "name,x,y\na,1,2\nb,3,4": "--input features",
    "name,kind,x\na,u,1\nb,u,2\nc,v,3\nd,v,5": "--input features",
    "x,y,z\n51,35,14\n49,30,14\n47,32,13\n46,31,15\n35,51,2": "--input features",
    SQUARE.replace("3,5", "-3,5"): "row 'b', column 'c' holds -3, a negative",
    SQUARE.replace("3,5", "inf,5"): "row 'b', column 'c' holds inf, an infinite",
    SQUARE.replace("3,5", "three,5"): r"line 3 \('b'\), column 'c' holds 'three'",
    "0,1,2\n1,0,3\nx,3,0": "line 3, column 1 holds 'x'",
    "a\nb,1\nc,2,3\nd,4,5,x": r"line 4 \('d'\).*holds 'x'",
    SQUARE.replace("3,5", "3"): "line 3: the row 'b' is short",
    SQUARE.replace("3,5", "3,5,6"): "line 3: the row 'b' is too long",
    "a,0\nb,1,0\nc,2,0\nd,4,5,6,0": "line 3: the row 'c' is short",
    "a,0\nb,1,0\nc,2,0\nd,4,5,6,0\n": "'c' is short: it has 2 values, where 3 are",
    "a\nb,1\nc,2,3\nd,4,5\ne,4,5,6,7": "'d' is short: it has 2 values, where 3 are",
    "b,1\nc,2,3\nd,4,5\ne,4,5,6,7": "'d' is short: it has 2 values, where 3 are",
    "a,0,1,2,3\nb,0,5\nc,0,6\nd,0": "line 2: the row 'b' is short",
    SQUARE[:-5]: "line 5: the row 'd' is short.*truncated",
    SQUARE[:-10]: "truncated.*line 4.*no row for 'd'",
    ",a,b,c,d\na,0\nb,1,0\nc,2,3,0": "truncated.*no row for 'd'",
    "a,b,c,d\n0\n1,0\n2,3,0": "truncated",
    "0\n1,0\n4,5,6,0\n7,8,9,1,0": "line 3",
    "0,1,2,3\n1,0,4,5\n2,4,0,6": "not square.*truncated",
    SQUARE.replace("\nc", "\nb"): "line 4 repeats the label 'b' of line 3",
    SQUARE.replace("c,d", "c,c"): "header in line 1 repeats the label 'c'",
    SQUARE.replace("a,b,c,d", "b,a,c,e"): "different labels.*'e'",
    PAIRS + "a,c,9": "pair 'a', 'c' has 2 in line 2 but 9 in line 7: the repeats conflict",
    PAIRS + "c,a,9": "2 in line 2 but 9 in line 7.*--symmetrize",
    "a,b,0\nb,a,4": "asymmetric",
    PAIRS + "c,a": "line 7: the row 'c' is short",
    PAIRS + "c": "line 7: the row 'c' is short",
    PAIRS.replace("1.5", "1,5"): "line 1: the row 'a' has more than the usual 3 cells",
    PAIRS.replace("1.5", "ca. 1"): "line 1.*'ca. 1'",
    PAIRS.replace("3", "-3"): "line 4: the row 'b' with 'c' holds -3",
    "3\na 0 -1 2\nb -1 0 3\nc 2 3 0": "row 'a', column 'b' holds -1.*PHYLIP",
    "3\na 0 1 2\nb 1 0 3": "truncated: it announces 3 objects, and ends after 2",
    "4\na 0 1 2 3\nb 1 0 3 4\nc 2 3 0\nd 3 4 5 0": "line 4: the row 'c' has 3 values, where 4",
    "2\na 0 1\nb 1 0\n3\na 0 1\nb 1 0": "line 4 follows the 2 objects",
    "0\t1,234\t56\n1,234\t0\t7\n56\t7\t0": "line 1 holds 1,234.*--decimal",
    "1\n2,7\n3,8,9": "--label-sides",
    ",4,5\n4,,6\n5,6,": "--label-sides",
    'a,b,1\n"b,c,2\na,c,3': "quote that opens in line 2",
    ",a\na,0": "fewer than two objects",
    "0": "fewer than two objects",
    "0,0\n0,0": "all zero",
    "": "empty",
    " \n\n,,\n": "empty",
    "Dear all,\nthe data follow\nnext week.": "no table of numbers",
    bytes(range(256)) * 4: "binary",
    bytes(1000): "binary",
    "ü,é,ö,1\n".encode() + b"\xfc": "not valid utf-8|truncated",
    "#mega\n!Title: x;": "MEGA",
    "#NEXUS\nbegin taxa;": "NEXUS",
    ">one\nACGTACGT\n": "FASTA",
    "((a:1,b:2):1,c:3);": "Newick",
    '{"matrix": []}': "JSON",
    b"%PDF-1.4": "PDF",
    b"\x1f\x8b\x08\x00": "damaged or truncated",
}


@pytest.mark.parametrize(("content", "message"), REFUSED.items(), ids=range(len(REFUSED)))
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=rf"data\.txt: .*({message})"):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"input": "distances"}, "--input must be"),
        ({"log10": True}, "--log10 needs --input features"),
        ({"convert": "one"}, "--convert needs --input similarity"),
        ({"sheet": "x"}, "--sheet needs a workbook"),
        ({"value_column": "a"}, "--value-column needs a pair list"),
        ({"encoding": "zlib"}, "not a known text encoding"),
        ({"delimiter": "::"}, "one character"),
    ],
)
def test_options_that_would_do_nothing_are_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(SQUARE, **options)


def test_paths_that_are_no_files(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="cannot read"):
            citymds.read(path)
