"""No column is guessed in silence, and what a message advises leads to the right reading."""

import csv
import json
import re
import shlex
import warnings
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform

import citymds
from citymds import FitWarning, InputError
from citymds.cli.app import build_app
from citymds.data.similarity_signs import looks_like_similarities

PAIRS = [("u", "v", 2), ("u", "w", 5), ("u", "x", 6.5), ("v", "w", 4), ("v", "x", 3), ("w", "x", 7)]
VALUES = [value for *_, value in PAIRS]
KI = "ligand,R1,R2\nu,10,{}\nv,1000,10\nw,1,{}\n"


def listed(header, row, numbered=False):
    names = {label: at + 11 if numbered else label for at, label in enumerate("uvwx")}
    rows = (
        row.format(a=names[a], b=names[b], v=v, i=i, r=900 + 37 * i % 11)
        for i, (a, b, v) in enumerate(PAIRS, 1)
    )
    return "\n".join(filter(None, [header, *rows]))


def square(cells):
    return ",u,v,w,x\n" + "\n".join(f"{label},{row}" for label, row in zip("uvwx", cells.split()))


@pytest.fixture
def inspect(capsys):
    """What `inspect --json` says of a file, or its refusal; and the text of all its warnings."""

    def run(path, flags=""):
        try:
            build_app()(["inspect", str(path), "--json", *shlex.split(flags)], standalone_mode=False)
        except InputError as error:
            return None, str(error)
        facts = json.loads(capsys.readouterr().out)
        return facts, " ".join(facts["warnings"])

    return run


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        (",stim1,stim2,MeanRating", "{i},{a},{b},{v}"),
        ("trial,left,right,RT,response", "{i},{a},{b},{r},{v}"),
        ("from,to,n_SNPs,distance", "{a},{b},{r},{v}"),
        ("ResponseTime,item_a,item_b,d", "{r},{a},{b},{v}"),
        ("distance,p_value,source,target", "{v},0.{r},{a},{b}"),
        ("id1,,id2,d,d_se", "{a},,{b},{v},0.{r}"),
        ("", "{i},{a},{b},{v}"),
    ],
)
def test_names_and_contents_choose_the_columns(write, header, row, case, numbered):
    data = citymds.read(write(listed(case(header), row, numbered)))
    assert data.labels == (("11", "12", "13", "14") if numbered else tuple("uvwx"))
    assert_array_equal(squareform(data.matrix), VALUES)


@pytest.mark.parametrize(
    ("text", "said", "flags"),
    [
        (
            listed("a,b,north,south", "{a},{b},{r},{v}"),
            "'north', among 'north', 'south': --value-column",
            "--value-column south",
        ),
        (listed("", "{a},{b},{r},{v}"), "column 3, among '3', '4': --value-column", "--value-column 4"),
        (
            listed("F1,I1,F2,I2,d", "f{a},{a},f{b},{b},{v}"),
            "could be those of 'I1,I2': --pair-columns",
            "--pair-columns I1,I2",
        ),
        (
            listed("a,b,similarity", "{a},{b},{v}"),
            "'similarity' says.*--input similarity",
            "--input dissimilarity",
        ),
        (
            "Similarity ratings\n" + square("0 2,0 5,4,0 6.5,3,7,0"),
            "ratings' says.*--input",
            "--input dissimilarity",
        ),
        (
            square("-,.001,.3,.001 2,-,.02,.001 5,4,-,.004 6.5,3,7,-"),
            "^(?!.*symmetrize).*--triangle lower",
            "--triangle lower",
        ),
        (square("-,2,5,6.5 <0.01,-,4,3 0.2,ns,-,7 0.1,0.3,0.5,-"), "--triangle upper", "--triangle upper"),
        (square("0,1.5,5,6.5 2.5,0,4,3 5,4,0,7 6.5,3,7,0"), "^(?!.*triangle).*--symmetrize", "--symmetrize"),
        (
            listed("a,b,d", "{a},{b},{v}").replace("u,v,2", "u,v,1\nu,v,3"),
            "repeats conflict.*--symmetrize",
            "--symmetrize",
        ),
        (square("inf,2,5,6.5 2,inf,4,3 5,4,inf,7 6.5,3,7,inf"), "--diagonal ignore", "--diagonal ignore"),
        (
            square("0,2,5,6.5 2,0,4,3 5,4,0,7 6.5,3,n.d.,0"),
            "--missing n.d.",
            "--missing n.d. --missing other",
        ),
        (square("0,2,5,6.5 2,0,4,3 5,4,0,7 6.5,3,-99,0"), "--missing -99", "--missing -99"),
        (
            square("0,<2,5,6.5 <2,0,4,3 5,4,0,7 6.5,3,7,0"),
            "line 2.*'<2'.*--censored bound",
            "--censored bound",
        ),
        ("4\tlabelled\nu\nv\t2\nw\t5\t4\nx\t6.5\t3\t7", "--skip-rows 1", "--skip-rows 1"),
    ],
)
def test_the_flag_that_is_named_settles_it(inspect, write, text, said, flags):
    assert re.search(said, inspect(write(text))[1])
    facts, warned = inspect(write(text), flags)
    assert not warned and facts["labels"] == list("uvwx")
    assert_array_equal(squareform(facts["matrix"]), VALUES)


def test_small_negative_estimates_may_become_zero_and_correlations_are_not_told_to(read):
    text = ",a,b,c\na,0,{0},0.05\nb,{0},0,0.04\nc,0.05,0.04,0"
    with pytest.raises(InputError, match="--negative zero"):
        read(text.format(-0.002))
    assert_array_equal(squareform(read(text.format(-0.002), negative="zero").matrix), [0, 0.05, 0.04])
    with pytest.raises(InputError, match=r"^(?!.*--negative).*--convert correlation"):
        read(text.format(-0.7))


def test_a_code_for_missing_values_may_still_be_a_label(read):
    data = read("i,j,d\n9,1,2\n9,2,9\n1,2,4", missing=9)
    assert data.labels == ("9", "1", "2")
    assert_array_equal(squareform(data.matrix, checks=False), [2, np.nan, 4])


def test_footnotes_do_not_choose_the_delimiter(read):
    rows = (
        ",1,2,3\n1. u,,,\n2. v,0.1,,\n3. w,0.2,0.3,\n\n"
        + "There were 3 sequences and 600 sites in all.\n" * 5
    )
    assert_array_equal(squareform(read(rows).matrix), [0.1, 0.2, 0.3])


def test_advice_in_python_names_what_takes_the_keyword():
    with pytest.raises(InputError, match=r"symmetrize=True in citymds\.read or citymds\.Dissimilarities"):
        citymds.fit([[0, 1], [2, 0]])


def test_a_file_of_weights_is_not_sent_to_flags_that_it_cannot_take(write):
    with pytest.raises(InputError, match="flags apply only to the data"):
        citymds.fit(VALUES, weights=write(listed("", "{a},{b},{v}").replace("6.5", "none")))


@pytest.mark.parametrize("alike", [lambda d: 100 - d, lambda d: np.exp(-d), lambda d: 9.5 - d / d.max() * 9])
def test_values_alone_can_suggest_similarities(write, alike):
    rng = np.random.default_rng(0)
    delta = pdist(np.repeat(3 * rng.random((4, 3)), 4, axis=0) + 0.4 * rng.random((16, 3)), "cityblock")
    path = write(
        "\n".join(
            ",".join(map(str, [f"o{at}", *row[:at]])) for at, row in enumerate(squareform(alike(delta)))
        )
    )
    with pytest.warns(FitWarning, match="may be similarities.*--input similarity"):
        citymds.read(path)
    with warnings.catch_warnings(action="error"):
        citymds.read(path, input="dissimilarity")


def test_true_distances_do_not(request):
    rng = np.random.default_rng(0)
    made = [citymds.datasets.unit_simplex(12).matrix, citymds.datasets.hypercube(4).matrix]
    made += [squareform(pdist(rng.poisson(0.4, (12, 60)), "braycurtis")) for _ in range(50)]
    made += [citymds.datasets.error_perturbed(size, error=0.5, seed=size).matrix for size in range(3, 40)]
    assert not any(map(looks_like_similarities, made))
    assert sum(looks_like_similarities(squareform(rng.random(45))) for _ in range(200)) <= 2


def test_no_real_distances_do(outside_data):
    for folder in ("paper", "classic", "ecology", "ratings", "subjects"):
        for path in (outside_data / folder).glob("*.csv"):
            with warnings.catch_warnings(action="error"):
                citymds.read(path)


@pytest.mark.parametrize(
    ("cells", "options", "second"),
    [
        ((">10000", "≥ 100"), {"censored": "bound"}, [10_000, 10, 100]),
        ((">10000", "<0.5"), {"censored": "missing"}, [np.nan, 10, np.nan]),
        (("12 ± 3", "5+/-1 (4)"), {}, [12, 10, 5]),
        (("ND", "nd"), {"missing": "ND"}, [np.nan, 10, np.nan]),
    ],
)
@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
def test_affinity_tables(read, cells, options, second, delimiter, decimal):
    text = KI.format(*cells).replace(",", delimiter).replace(".", decimal)
    for given in (text, text.partition("\n")[2]) if "missing" not in options else (text,):
        assert_array_equal(read(given, input="features", **options).table.T, [[10, 1000, 1], second])


def test_a_column_that_is_mostly_one_word_says_how_to_keep_it(write):
    with pytest.warns(FitWarning, match="left out: 'R2'.*--missing ND"):
        citymds.read(write(KI.format("ND", "ND")), input="features")


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        (
            "ligand,PubChem CID,R1\nu,5816,1\nv,439260,2\nw,2803,4",
            "",
            "identifier.*--ignore-columns 'PubChem CID'",
        ),
        ("site,x,y\n101,1,2\n205,7,7\n310,1,3\n412,7,6", "", "'site'.*--label-column"),
        (
            "name,total,x\nu,4,1\nv,4,0\nw,4,2",
            "--metric braycurtis",
            "changes the distances.*--ignore-columns total",
        ),
        ("name,x,y\nu,-1,1\nv,4,0\nw,4,2", "--metric braycurtis", "'u' has the negative value -1"),
        ("name,x,y\nu,0,0\nv,4,0\nw,1,2", "--metric braycurtis", "only zeros.*'u'"),
    ],
)
def test_doubtful_variables_are_named(inspect, write, text, flags, said):
    facts, warned = inspect(write(text), f"--input features {flags}")
    assert re.search(said, warned)
    assert len(facts["variable_names"]) == facts["variables"]


def test_a_long_table(read):
    text = "assay,ligand,receptor,Ki (nM),unit\n" + "".join(
        f"{at + 1},{row},nM\n"
        for at, row in enumerate(["u,R1,10", "u,R2,>100", "v,R1,1", "v,R1,100", "v,R2,10", "w,R1,1"])
    )
    for options in ({}, {"input": "features"}):
        with pytest.raises(InputError, match="--shape pairs"):
            read(text, **options)
    options = {"input": "features", "shape": "pairs", "censored": "bound", "log10": True}
    data = read(text, **options)
    assert (data.labels, data.variables) == (tuple("uvw"), ("R1", "R2"))
    assert_allclose(data.table, [[1, 2], [1, 1], [0, np.nan]])
    for turned in ({"transpose": True}, {"pair_columns": "receptor,ligand"}):
        assert_allclose(read(text, **options, **turned).table, data.table.T)


def test_files_that_were_misread_are_read_as_expected(inspect, outside_data):
    with (outside_data / "misread" / "EXPECTED.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))

    def is_right(facts, row):
        if (
            not facts
            or facts["objects"] != int(row["n"])
            or (row["first"] and row["first"] not in facts["labels"])
        ):
            return False
        first, second = (
            facts["labels"].index(row[end]) if row[end] else at for at, end in enumerate(("first", "second"))
        )
        return facts["matrix"][first][second] == pytest.approx(float(row["value"]), abs=1e-6)

    for row in rows:
        path = outside_data / "misread" / row["file"]
        assert is_right(inspect(path, f"{row['given']} {row['flags']}")[0], row), row
        facts, said = inspect(path, row["given"])
        assert is_right(facts, row) or (row["hint"] and re.search(row["hint"], said)), row


@pytest.mark.parametrize("triangle", ["lower", "upper"])
@pytest.mark.parametrize("marks", [("***", "NS"), ("<0.001", "0.4")])
def test_significance_in_one_half_leads_to_the_other(write, inspect, triangle, marks):
    cells = squareform(VALUES).astype(str)
    cells[np.triu_indices(4, 1)] = marks * 3
    np.fill_diagonal(cells, "-")
    path = write(square(" ".join(map(",".join, cells if triangle == "lower" else cells.T))))
    assert inspect(path)[1].endswith(f"use --triangle {triangle}")
    facts, said = inspect(path, f"--triangle {triangle}")
    assert (facts["matrix"], said) == (squareform(VALUES).tolist(), "")


@pytest.mark.parametrize("cell", ["12*", "12 **", "12†", "12 (9-15)", "12 (3)"])
def test_a_mark_or_an_interval_after_a_value_is_passed_over_aloud(write, inspect, cell):
    facts, _ = inspect(write(KI.format(cell, 2)), "--input features")
    assert facts["matrix"][0][2] == 9 + 10
    assert f"{cell!r} is read as 12" in " ".join(facts["notes"])


def test_a_word_in_the_first_row_of_a_long_table_does_not_make_it_the_header(read):
    text = "ligand,receptor,Ki\nu,D2,ND\nu,H1,3\nv,D2,4\nv,H1,5\nw,D2,4\nw,H1,7\n"
    with pytest.raises(InputError, match=r"line 2 .* column 'Ki' .* --missing ND"):
        read(text, input="features", shape="pairs")


def test_an_export_with_a_column_of_relations(write, inspect):
    rows = [
        f"{ligand};Ki;'{'=>'[at == 1]}';{10 * at + 5};nM;{target}"
        for at, (ligand, target) in enumerate(product("uvwx", ["D2", "H1", "M1"]))
    ]
    path = write("\n".join(["Molecule;Type;Relation;Value;Units;Target", *rows]))
    assert "--input features --shape pairs" in inspect(path)[1]
    facts, said = inspect(path, "--input features --shape pairs")
    assert (facts["labels"], facts["variable_names"]) == (list("uvwx"), ["D2", "H1", "M1"])
    assert said == "column 'Relation' marks some values as mere bounds, but they are taken as they stand"
