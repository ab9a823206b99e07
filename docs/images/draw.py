"""Draws the manual's pictures: make pictures. The one of the report needs Chromium."""

import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import citymds
from citymds.formats.metadata import read_metadata
from citymds.plots.saving import save_picture
from tests.manual import ROOT, WALKTHROUGHS, run_examples

FOLDER = Path(__file__).parent
DPI = 110


def why() -> None:
    """Both maps exactly as they are returned, with each disc drawn as the subjects saw it."""
    data = citymds.read("examples/ratings.csv")
    discs = read_metadata("examples/discs.csv", data.labels)
    figure = Figure(figsize=(7.4, 4.2), layout="constrained")
    titles = "City-block map: the axes are darkness and size", "Euclidean map: any angle fits as well"
    for ax, p, title in zip(figure.subplots(1, 2), (1, 2), titles):
        points = citymds.fit(data, p=p, level="spline", seed=0).coordinates
        shades = np.repeat(1 - discs["darkness"][:, None] / 90, 3, axis=1)
        ax.scatter(*points.T, (discs["diameter"] * 0.95) ** 2, shades, edgecolors="#1A1A1A", linewidths=0.6)
        reach = 1.25 * np.abs(points).max()
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xticks=[], yticks=[])
        ax.set(xlabel="Axis 1", ylabel="Axis 2")
        ax.set_title(title, fontsize=10)
    figure.supxlabel("The same simulated ratings of how different 16 discs look", fontsize=9, color="#444444")
    figure.savefig(FOLDER / "why.png", dpi=DPI, bbox_inches="tight")


def comparison() -> None:
    study = citymds.datasets.rating_study(12, 8, p=2, noise=0.1, seed=0)
    save_picture(
        FOLDER / "comparison.png", citymds.plots.comparison, citymds.compare(study.mean(), seed=0), dpi=DPI
    )


def walkthrough(page: Path) -> None:
    run_examples(page)
    for name in re.findall(r"\.\./images/([\w.-]+)", page.read_text(encoding="utf-8")):
        picture = Image.open(name).convert("RGB")
        picture.resize([side * DPI // 300 for side in picture.size], Image.Resampling.LANCZOS).save(
            FOLDER / name
        )


def report() -> None:
    """The one that the last walkthrough left."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 900, "height": 720}, offline=True)
        page.goto(Path("report.html").resolve().as_uri())
        frame = page.wait_for_selector("#interactive-map.ready").bounding_box()
        top = {"x": 0, "y": 0, "width": 900, "height": frame["y"] + frame["height"]}
        page.screenshot(path=FOLDER / "report.png", clip=top, full_page=True)


if __name__ == "__main__":
    matplotlib.use("agg")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copytree(ROOT / "examples", "examples")
        why()
        comparison()
        for page in WALKTHROUGHS:
            walkthrough(page)
        report()
