"""Files with several subjects' judgements."""

import io
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas import DataFrame
from scipy.io import savemat
from scipy.spatial.distance import squareform

import citymds
from citymds import FitWarning, InputError, Subjects
from citymds.formats import delimited
from citymds.formats.options import ReadOptions
from citymds.formats.reader import read_with_log
from tests.formats.studies import LABELS, MATRICES, NAMES, PAIRS, as_text, side_by_side, stack, trials, wide

NUMBERS, NUMBERED = ["1", "2", "3", "4", "5"], ["1", "2", "3"]
CODES = ["007", "011", "120", "031", "500"]
# The rows, and the names that they give the objects and the subjects.
LAYOUTS = {
    "trials": (trials("s:subject", "a:stim1", "b:stim2", "v:rating"), LABELS, NAMES),
    "trials among other columns": (
        trials(
            "i:",
            "t:trial",
            "g:hand",
            "a:left_image",
            "r:RT",
            "b:right_image",
            "v:response",
            "s:Participant ID",
        ),
        LABELS,
        NAMES,
    ),
    "trials with an empty column": (trials("s:rater", "a:A", "-:", "b:B", "v:dissimilarity"), LABELS, NAMES),
    "trials in numbers": (
        trials(
            "s:subj",
            "t:trial",
            "a:item1",
            "b:item2",
            "r:response_time",
            "v:score",
            labels=NUMBERS,
            names=NUMBERED,
        ),
        NUMBERS,
        NUMBERED,
    ),
    "trials in codes": (trials("i:", "s:judge", "a:i", "b:j", "v:d", labels=CODES), CODES, NAMES),
    "trials with a long name for the subject": (
        trials("s:Participant Private ID", "t:Trial Number", "v:Response", "a:ImageLeft", "b:ImageRight"),
        LABELS,
        NAMES,
    ),
    "trials with the pair in one cell": (trials("s:subject", "j:pair", "r:rt", "v:rating"), LABELS, NAMES),
    "trials with numbers in one cell": (
        trials("j:pair", "v:rating", "s:subject", labels=NUMBERS),
        NUMBERS,
        NAMES,
    ),
    "a column for each subject": (side_by_side("p{}"), LABELS, NAMES),
    "a column for each, and one for the pair": (
        side_by_side("rater{}", "_"),
        LABELS,
        ["rater1", "rater2", "rater3"],
    ),
    "squares before their subjects": (
        [[*row[1:], row[0]] for row in stack(labels=False, subject_column=True)],
        NUMBERS,
        NAMES,
    ),
    "squares": (stack(labels=False), NUMBERS, NUMBERED),
    "squares apart": (stack(labels=False, gap=True), NUMBERS, NUMBERED),
    "labelled squares": (stack(), LABELS, NUMBERED),
    "squares with headers": (stack(header=True), LABELS, NUMBERED),
    "squares with titles": (stack(header=True, title="{}", gap=True), LABELS, NAMES),
    "squares with titles and no gaps": (stack(header=True, title="{}"), LABELS, NAMES),
    "squares beside their subjects": (stack(header=True, subject_column=True), LABELS, NAMES),
    "triangles": (stack("lower", labels=False), NUMBERS, NUMBERED),
    "triangles apart": (stack("lower", labels=False, gap=True), NUMBERS, NUMBERED),
    "labelled triangles": (stack("lower"), LABELS, NUMBERED),
    "triangles with diagonals": (stack("diagonal", title="{}"), LABELS, NAMES),
    "upper triangles": (stack("upper", header=True), LABELS, NUMBERED),
    "pairs as headers": (wide("{}-{}"), LABELS, NAMES),
    "pairs as headers among others": (wide("{} vs {}", ("id", "age"), ("start-time",)), LABELS, NAMES),
    "pairs as headers within a question": (wide("How unlike? [{} - {}]"), LABELS, NAMES),
    "pairs as headers with a prefix": (wide("q_{}_{}", ()), LABELS, NUMBERED),
}
SAVINGS = {
    "plain": (",", ".", str, "utf-8"),
    "german": (";", ",", str.title, "utf-8-sig"),
    "tabs": ("\t", ".", str.upper, "utf-16"),
    "spaces": (" ", ".", str.lower, "cp1252"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_however_it_is_saved(write, layout, saving):
    (rows, labels, names), (delimiter, decimal, case, encoding) = LAYOUTS[layout], SAVINGS[saving]
    data = citymds.read(write(as_text(rows, delimiter, decimal, case).encode(encoding)))
    assert isinstance(data, Subjects)
    assert (data.labels, data.subjects) == (tuple(map(case, labels)), tuple(map(case, names)))
    assert_array_equal(data.matrices, MATRICES)


@pytest.mark.parametrize("shape", ["square", "lower", "diagonal"])
@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize("gap", [False, True])
@pytest.mark.parametrize("title", ["Subject {0[1]}", "{0[1]}"])
def test_a_title_may_hold_a_number_between_spaces(read, shape, labels, gap, title):
    text = "".join(" ".join(map(str, row)) + "\n" for row in stack(shape, labels, title=title, gap=gap))
    data = read(("Ratings of trees\n\n" if gap and title[0] == "S" else "") + text)
    assert_array_equal(data.matrices, MATRICES)
    assert data.subjects == tuple(map(title.format, NAMES))


def test_decimal_commas_far_down_a_table_that_is_rewritten(read):
    many = np.tile(MATRICES, (9, 1, 1))
    squares = [[f"p{at}", *row] for at, matrix in enumerate(many) for row in matrix]
    listed = [
        [f"p{at}", f"{LABELS[pair[0]]}-{LABELS[pair[1]]}", matrix[pair]]
        for at, matrix in enumerate(many)
        for pair in PAIRS
    ]
    for rows in (squares, [["subject", "pair", "rating"], *listed]):
        assert_array_equal(read(as_text(rows, ";", ",")).matrices, many)


def test_a_cell_that_is_no_pair_is_named(read):
    with pytest.raises(InputError, match="line 2: the row 'ash_brich' does not name a pair"):
        read(as_text(side_by_side("p{}", "_")).replace("ash_birch", "ash_brich"))
    with pytest.raises(InputError, match="line 2: the row 'ash_birch' has more cells"):
        read(as_text(side_by_side("p{}", "_")).replace("ash_birch", "ash_birch,1"))


def test_labels_with_a_joint_do_not_make_a_triangle_a_list(read):
    labels = [f"{LABELS[first]}_{LABELS[second]}" for first, second in PAIRS]
    assert read(as_text([[label, *range(1, at + 1)] for at, label in enumerate(labels)])).labels == tuple(
        labels
    )


def test_a_frame_with_a_column_for_each_subject():
    header, *rows = side_by_side("rater {}")
    assert_array_equal(Subjects(DataFrame(rows, columns=header)).matrices, MATRICES)


def test_trials_are_not_pooled_over_a_column_in_silence(write):
    path = write(as_text(trials("s:child", "t:trial", "a:stim1", "b:stim2", "v:rating")))
    with pytest.warns(FitWarning, match="If column 'child' tells the subjects apart, use --subject-column"):
        citymds.read(path)


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("flatten", [np.ravel, squareform])
def test_a_whole_matrix_in_each_row(read, flatten, named):
    text = as_text([[name] * named + flatten(matrix).tolist() for name, matrix in zip(NAMES, MATRICES)])
    data = read(text, shape="subjects")
    assert_array_equal(data.matrices, MATRICES)
    assert data.subjects == tuple(NAMES if named else NUMBERED)
    with pytest.raises(InputError, match="--shape subjects"):
        read(text)


def test_thirty_six_values_are_a_square_only_if_they_are_symmetric(read):
    values = np.arange(1.0, 37)
    assert len(read(as_text([values, values]), shape="subjects")) == 9
    assert len(read(as_text([squareform(values[:15]).ravel()] * 2), shape="subjects")) == 6


def test_subjects_without_a_name_are_guessed_aloud(write):
    for labels, names in ((LABELS, NAMES), (NUMBERS, NUMBERED)):
        path = write(as_text(trials("s:", "a:", "b:", "v:", labels=labels, names=names, header=False)))
        with pytest.warns(FitWarning, match="column 1 is taken to name the subjects"):
            assert_array_equal(citymds.read(path).matrices, MATRICES)


def test_a_column_of_another_name_is_offered_and_not_taken(read):
    text = as_text(trials("s:gene", "a:a", "b:b", "v:distance"))
    with pytest.raises(InputError, match="'gene' tells the subjects apart, use --subject-column"):
        read(text)
    assert_array_equal(read(text, subject_column="GENE").matrices, MATRICES)


def test_repeats_are_averaged_and_counted_and_gaps_stay_gaps(write):
    text = (
        "subject,a,b,rating\nx,u,v,1\nx,v,u,2\nx,u,v,6\nx,u,w,5\nx,,,\ny,u,v,7\ny,v,w,4\ny,w,w,1\ny,u,w,NA\n"
    )
    data, log = read_with_log(write(text), ReadOptions())
    assert_array_equal(
        [squareform(matrix, checks=False) for matrix in data.matrices], [[3, 5, np.nan], [7, np.nan, 4]]
    )
    assert_array_equal(squareform(data.mean().matrix), [5, 5, 4])
    assert log.repeats == 2 and not data.matrices[1].diagonal().any()


def test_one_subjects_trials_are_a_plain_matrix(read):
    data = read("trial,a,b,rating\n1,u,v,1\n2,v,u,2\n3,u,w,5\n4,w,v,4")
    assert_array_equal(squareform(data.matrix), [1.5, 5, 4])


def test_similarities_share_one_scale(read):
    data = read(
        "subject,a,b,similarity\nx,u,v,9\nx,u,w,5\nx,v,w,1\ny,u,v,7\ny,u,w,6\ny,v,w,2", input="similarity"
    )
    assert_array_equal([squareform(matrix) for matrix in data.matrices], [[0, 4, 8], [2, 3, 7]])


def saved(save, content):
    file = io.BytesIO()
    save(file, content)
    return file.getvalue()


@pytest.mark.parametrize("count", [3, 5])
@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 2, 0)])
def test_an_array_has_its_subjects_first_or_last(read, count, axes):
    matrices = MATRICES[np.arange(count) % 3]
    assert_array_equal(read(saved(np.save, matrices.transpose(axes))).matrices, matrices)


@pytest.mark.parametrize("form", [np.array, squareform])
def test_a_matlab_struct_array(read, form):
    records = np.array([(form(matrix), name, np.ones(3)) for matrix, name in zip(MATRICES, NAMES)], "O,O,O")
    records.dtype.names = "RDM", "name", "color"
    data = read(saved(savemat, {"RDMs": records, "trees": np.array(LABELS, object)}))
    assert (data.labels, data.subjects) == (tuple(LABELS), tuple(NAMES))
    assert_array_equal(data.matrices, MATRICES)


def test_phylip_matrices_in_a_row(read):
    blocks = stack("lower", title="5")
    assert_array_equal(read(as_text(blocks, " ")).matrices, MATRICES)


def test_a_file_for_each_subject(write):
    rows, order = stack(header=True), [0, 3, 1, 5, 2, 4]
    reordered = [[row[at] for at in order] for row in np.array(rows[6:12], object)[order]]
    texts = [as_text(rows[:6]), as_text(reordered, ";", ","), as_text(rows[12:])]
    paths = [write(text, f"{name}.csv") for name, text in zip(NAMES, texts)]
    data = citymds.read(paths)
    assert (data.labels, data.subjects) == (tuple(LABELS), tuple(NAMES))
    assert_array_equal(data.matrices, MATRICES)
    write(texts[2].replace("elm", "fir"), "p3.csv")
    with pytest.raises(InputError, match=r"subject 'p3'.*no 'fir'"):
        citymds.read(paths)
    with pytest.raises(InputError, match="given twice"):
        citymds.read(paths[:1] * 2)


@pytest.mark.filterwarnings("error")
def test_lists_of_single_subjects_may_repeat_pairs_and_lack_objects(write):
    data = citymds.read([write("a,b,1\nb,a,3\n", "x.csv"), write("c,b,4\na,b,6\n", "y.csv")])
    assert_array_equal(
        [squareform(matrix, checks=False) for matrix in data.matrices], [[2, np.nan, np.nan], [6, np.nan, 4]]
    )


def test_a_fault_names_its_subject(read):
    rows = stack(header=True, title="{}", gap=True)
    rows[-2][1] = 99.0
    with pytest.raises(InputError, match=r"subject 'p3'.*asymmetric"):
        read(as_text(rows))
    del rows[-3][-1]
    with pytest.raises(InputError, match=r"subject '3': line 22.*is short"):
        read(as_text(rows))


def test_too_many_subjects_are_refused_before_their_matrices_are_made(read):
    with pytest.raises(InputError, match="10,001 subjects are past the limit of 10,000"):
        read("subject,a,b,rating\n" + "".join(f"s{at},u,v,1\n" for at in range(10_001)))
    with pytest.raises(InputError, match="past the limit of 400,000,000 cells"):
        read("subject,a,b,rating\n" + "".join(f"s{at},u{at},u{at + 1},1\n" for at in range(1000)))
    header = saved(
        np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": (10**5, 9, 9)}
    )
    with pytest.raises(InputError, match="past the limit of 10,000"):
        read(header)


@pytest.mark.parametrize("quoted", [False, True])
@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ","), (" ", "."), ("  ", ".")])
def test_long_lists_read_by_columns_as_they_do_by_rows(write, monkeypatch, delimiter, decimal, quoted):
    monkeypatch.setattr(delimited, "BATCH_CELLS", 3000)
    monkeypatch.setattr("citymds.formats.streams.CHUNK_BYTES", 9000)
    rng, quote = np.random.default_rng(0), '"' * quoted
    labels = [*map(str, range(100, 130)), "007", "7", "x.1"]  # the odd ones come up only far down
    lines = ["row,subject,time,item1,item2,rating".replace(",", delimiter)]
    expected = np.zeros((2, 40, 33, 33))
    for row in range(4000):
        first, second = rng.permutation(30 if row < 2000 else 33)[:2]
        value = rng.integers(1, 9) + 0.5 * (row > 900) if row % 700 != 699 else np.nan
        cells = [
            row + 1,
            f"{quote}s{row // 100}{quote}",
            977 * row,
            *(f"{quote}{labels[at]}{quote}" for at in (first, second)),
        ]
        lines.append(
            delimiter.join([*map(str, cells), f"{value:g}".replace(".", decimal).replace("nan", "NA")])
        )
        lines += ["# a break"] * (row == 3000)
        expected[:, row // 100, [first, second], [second, first]] += [
            [np.nan_to_num(value)],
            [value == value],
        ]
    with warnings.catch_warnings(action="ignore"):
        data, expected = citymds.read(write("\n".join(lines))), expected[0] / expected[1]
    order = [labels.index(label) for label in data.labels]
    expected[:, range(33), range(33)] = 0
    assert len(order) == 33
    assert_allclose(data.matrices, expected[:, order][:, :, order])
