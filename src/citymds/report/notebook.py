"""A result as a notebook shows it: a small map beside its summary."""

from html import escape

from matplotlib.axes import Axes

from citymds import plots
from citymds.plots.saving import as_address
from citymds.plots.style import new_axes
from citymds.results.result import Result
from citymds.results.summary import stability_summary

MOST_LABELS = 40


def as_html(result: Result) -> str:
    def draw() -> Axes:
        axes = range(1, min(2, result.dims) + 1)
        return plots.map(result, new_axes(4.4, 4.0), axes=axes, labels=len(result.labels) <= MOST_LABELS)

    lines = [*stability_summary(result), *(f"Warning: {text}" for text in result.warnings)]
    text = "".join(
        f'<p style="white-space: pre-wrap; margin: 0 0 0.5em">{escape(line)}</p>' for line in lines
    )
    return (  # the classes keep MathJax from reading a label's dollar signs
        '<div class="tex2jax_ignore mathjax_ignore" style="display: flex; flex-wrap: wrap; gap: 1.5em">'
        f'<img src="{as_address("png", draw, dpi=150)}" alt="The map" style="width: 420px; max-width: 100%; '
        'align-self: flex-start">'
        f'<div style="flex: 1 1 20em; max-width: 36em">{text}</div></div>'
    )
