"""The page as a reader meets it: in headless Chromium."""

import shutil
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.stats import chi2

import citymds
from citymds import InputError, write_report
from citymds.results.findings import Scree
from citymds.results.summary import evidence
from tests.plots.results import AWKWARD, planted, sampled, with_findings

QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
MAP = "document.getElementById('interactive-map')"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)


@contextmanager
def opened(browser, path, width=1000):
    """The page, which must raise no error and ask for nothing beyond itself while it is used."""
    page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
    page.set_default_timeout(120_000)
    errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("#interactive-map.ready")
    yield page
    page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]


def centre_of_map(page):
    page.locator("#interactive-map").scroll_into_view_if_needed()
    box = page.locator("#interactive-map").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def map_labels(page):
    return page.locator(".textpoint text").all_text_contents()


def test_a_full_report_works_offline_and_keeps_text_as_text(browser, tmp_path):
    result = with_findings(planted(8, labels=AWKWARD))
    result = replace(result, command="citymds fit '<i>.csv' --seed 7", warnings=("Mind <this>.",))
    metadata = {"<u>kind</u>": AWKWARD, "width": result.coordinates[:, 0]}
    scree = Scree(np.arange(1, 3), np.array([0.3, 0.1]))
    path = tmp_path / "report.html"
    write_report(result, path, metadata=metadata, color_by="<u>kind</u>", scree=scree, title="</title>&")

    with opened(browser, path) as page:
        assert page.title() == "</title>&"
        assert (
            sorted(map_labels(page))
            == sorted(page.locator(".legendtext").all_text_contents())
            == sorted(AWKWARD)
        )
        centre_of_map(page)
        # Each object is a group, so the points come in the order of the legend.
        for label, point in zip(
            page.locator(".legendtext").all_text_contents(), page.locator(".scatterlayer .point").all()
        ):
            box = point.bounding_box()
            page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)
            page.locator(".hovertext").get_by_text(label, exact=True).first.wait_for(timeout=20_000)

        assert page.locator("img[src=x], u, i").count() == 0
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 8
        assert page.inner_text("#command") == result.command
        assert page.inner_text("#evidence") == " ".join(evidence(result))
        assert "0.031250" in page.inner_text("#evidence")
        assert "Mind <this>." in page.inner_text(".warning")
        assert f"{citymds.diagnose(result).stress_1:.6f}" in page.inner_text("#fit")
        assert "width\tPearson\t8\t1.000" in page.inner_text("#correlations")
        assert page.inner_text("#jackknife td >> nth=0") == AWKWARD[-1]
        assert "p = 0.05" in page.inner_text("#permutation_test")
        assert "2-D" in page.inner_text("#cross_validation")
        assert "Axis 1 goes with 'width'" in page.inner_text("section >> nth=0")
        assert page.inner_text("#methods p >> nth=0") == citymds.describe(result).splitlines()[0]


def test_on_a_phone_the_map_keeps_its_size_no_column_is_hidden_and_the_overlays_are_those_for_print(
    browser, tmp_path
):
    result = replace(planted(24, level="interval"), omitted=("The <i>jackknife</i> was left out.",))
    layout, kinds = result.coordinates, [f"a group with a long name {row % 6}" for row in range(24)]
    metadata = {"kind": kinds, "<b>depth</b>": layout @ [1, 2]}
    write_report(
        result, tmp_path / "report.html", metadata=metadata, color_by="kind", outline="hull", arrows=True
    )

    def drawn(name):
        found = page.evaluate(
            f"{MAP}.data.filter(item => item.name === '{name}').map(item => [item.x, item.y])"
        )
        return [np.transpose(each) for each in found]

    with opened(browser, tmp_path / "report.html", width=390) as page:
        assert page.inner_text(".omitted") == result.omitted[0]
        frame, legend, title = (
            page.locator(part).bounding_box() for part in (".nsewdrag", ".legend", ".xtitle")
        )
        assert frame["width"] > 300 and frame["height"] > 180 and legend["y"] > title["y"] + title["height"]
        assert page.evaluate(
            "[...document.querySelectorAll('html, .scroll')].every(e => e.scrollWidth <= e.clientWidth)"
        )
        assert "<b>depth</b>" in map_labels(page)
        assert np.diff(drawn("arrow")[0], axis=0)[0] @ [2, -1] == pytest.approx(0, abs=1e-5)
        for group, corners in enumerate(drawn("outline")):
            assert ConvexHull(corners).volume == pytest.approx(ConvexHull(layout[group::6]).volume, rel=1e-4)
        assert group == 5
        page.select_option("#outline", "ellipse")
        page.wait_for_function(f"{MAP}.data[0].x.length > 40")
        gaps = drawn("outline")[0] - layout[::6].mean(axis=0)
        radii = np.einsum("ck,kl,cl->c", gaps, np.linalg.inv(np.cov(layout[::6].T)), gaps)
        assert radii == pytest.approx(chi2.ppf(0.95, 2), rel=1e-3)


def test_a_large_map_gains_labels_when_zoomed_and_keeps_the_zoom(browser, tmp_path):
    write_report(sampled(3000), tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert "0.1000 ± 0.0007" in page.inner_text(".lead")
        assert page.locator("#stability, #correlations").count() == 0
        assert map_labels(page) == []
        x, y = centre_of_map(page)
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 40, y + 30, steps=3)
        page.mouse.up()
        page.wait_for_selector(".textpoint text")
        zoomed = page.evaluate(f"{MAP}.layout.xaxis.range")
        page.fill("#find", "ROW 2999")
        assert page.inner_text("#found") == "1 found"
        assert page.evaluate(f"{MAP}.layout.xaxis.range") == pytest.approx(zoomed)


def test_a_map_in_space_turns_and_flattens(browser, tmp_path):
    write_report(replace(planted(8, 3, labels=AWKWARD), proven_optimal=True), tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as page:
        assert "proven optimal" in page.inner_text(".lead")
        if "Axes 1, 2, 3" not in page.inner_text("#view"):
            pytest.skip("this Chromium has no WebGL")
        before = page.evaluate(f"{MAP}.layout.scene.camera.eye.x")
        x, y = centre_of_map(page)
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 150, y, steps=2)
        page.wait_for_timeout(300)
        page.mouse.up()
        page.wait_for_function(f"Math.abs({MAP}.layout.scene.camera.eye.x - {before}) > 0.01")
        page.select_option("#view", "Axes 1, 3")
        page.wait_for_selector(".textpoint text")
        assert page.text_content(".ytitle").startswith("Axis 3 (")
        assert sorted(map_labels(page)) == sorted(AWKWARD)


def test_a_fit_from_python_is_repeated_in_python(tmp_path):
    write_report(planted(4, 1, level="ordinal"), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8").replace("&#39;", "'")
    assert "citymds.fit(data, dims=1, method='auto', level='ordinal', seed=7)" in page


def test_a_refusal_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="no column"):
        write_report(planted(3), tmp_path / "report.html", metadata={"a": [1, 2, 3]}, color_by="b")
    assert not list(tmp_path.iterdir())


def test_a_study_shows_its_subjects_and_draws_each_region(browser, tmp_path):
    study = citymds.datasets.rating_study(8, 6, seed=0)
    named = citymds.Subjects(study.matrices, subjects=["<b>one</b>", *study.subjects[1:]])
    result = citymds.stability(named, model="weighted", permutations=0, folds=2, resamples=20, seed=0)
    write_report(result, tmp_path / "study.html")
    with opened(browser, tmp_path / "study.html") as page:
        assert "<b>one</b>" in page.locator("#subjects td").all_text_contents()
        assert page.locator("#subjects img").count() == 2
        outlines = page.evaluate(f"[{MAP}.data[0].x, {MAP}.data[0].y]")
    gaps = np.array(outlines, float).T.reshape(8, -1, 2)[:, :-1] - result.coordinates[:, None]
    radii = np.einsum("ick,ikl,icl->ic", gaps, np.linalg.inv(result.regions.shapes), gaps)
    assert radii == pytest.approx(1, abs=1e-3)
