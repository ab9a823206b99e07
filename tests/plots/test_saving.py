from xml.etree import ElementTree

import pytest

from citymds import FitWarning, InputError, plots
from citymds.plots.saving import check_picture, render, save_picture
from tests.plots.results import AWKWARD, planted


def svg_texts(picture):
    return [item.text for item in ElementTree.fromstring(picture).iter("{http://www.w3.org/2000/svg}text")]


def test_labels_groups_and_titles_stay_text():
    result = planted(9, labels=[*AWKWARD, "bell\x07"])
    texts = svg_texts(
        render("svg", plots.map, result, metadata={"$b^$": result.labels}, color_by="$b^$", title="$c_$")
    )
    assert all(texts.count(label) == 2 for label in AWKWARD)
    assert {"$b^$", "$c_$"} <= set(texts)
    assert set(AWKWARD) <= set(svg_texts(render("svg", plots.stress_by_object, result)))


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_the_suffix_names_the_format_and_the_bytes_repeat(tmp_path, name, start):
    save_picture(tmp_path / name, plots.map, planted(3), dpi=50)
    written = (tmp_path / name).read_bytes()
    assert written.startswith(start)
    assert b"/Type3" not in written
    assert written == render(name[2:].lower(), plots.map, planted(3), dpi=50)


def test_a_failure_leaves_the_old_file(tmp_path):
    (tmp_path / "map.png").write_text("old")
    with pytest.raises(InputError):
        save_picture(tmp_path / "map.png", plots.map, planted(3), axes=[5])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_characters_that_no_font_has_are_reported_once():
    result = planted(2, labels=["\U0010fff0", "\U0010fff1"])
    with pytest.warns(FitWarning, match="no installed font") as caught:
        render("png", plots.map, result, dpi=50)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("name", "message"), [("map.jpg", "must end in"), ("none/map.png", "does not exist")]
)
def test_a_path_is_refused_beforehand(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_picture(tmp_path / name)
