import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from citymds.plots.style import offscreen


@pytest.fixture
def drawn():
    """Call a plot without pyplot, and draw it, which is when the labels find their places."""

    def draw(plot, *subject, **options):
        with offscreen():
            ax = plot(*subject, **options)
        FigureCanvasAgg(ax.figure).draw()
        return ax

    return draw
