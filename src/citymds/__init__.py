"""Multidimensional scaling with city-block distances.

The names in `__all__` and the modules `citymds.datasets` and `citymds.plots` are public.
Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from citymds._version import __version__
from citymds.results import old_pickles

__all__ = [
    "Anneal",
    "Auto",
    "CityBlockMDS",
    "Dissimilarities",
    "Exact",
    "Features",
    "FitWarning",
    "Hybrid",
    "InputError",
    "Interrupted",
    "Lattice",
    "Meal",
    "MinkowskiMDS",
    "Multistart",
    "Result",
    "Smooth",
    "Subjects",
    "__version__",
    "align",
    "compare",
    "correlate_axes",
    "describe",
    "diagnose",
    "fit",
    "read",
    "scree",
    "stability",
    "write_report",
]

if TYPE_CHECKING:
    from citymds import datasets as datasets
    from citymds import plots as plots
    from citymds.analysis.alignment import align
    from citymds.analysis.compare import compare
    from citymds.analysis.diagnostics import diagnose
    from citymds.analysis.methods_section import describe
    from citymds.analysis.outside import correlate_axes
    from citymds.analysis.scree import scree
    from citymds.analysis.stability import stability
    from citymds.data.dissimilarities import Dissimilarities
    from citymds.data.features import Features
    from citymds.data.subjects import Subjects
    from citymds.errors import FitWarning, InputError, Interrupted
    from citymds.estimator import CityBlockMDS, MinkowskiMDS
    from citymds.fitting import fit
    from citymds.formats.reader import read
    from citymds.report import write_report
    from citymds.results.result import Result
    from citymds.search.anneal import Anneal
    from citymds.search.auto import Auto
    from citymds.search.exact import Exact
    from citymds.search.hybrid import Hybrid
    from citymds.search.lattice import Lattice
    from citymds.search.meal import Meal
    from citymds.search.multistart import Multistart
    from citymds.search.smooth import Smooth
else:
    # Imported on first use: NumPy, Numba and scikit-learn would cost `citymds --help` seconds.
    # Type checkers must not see this, or they would accept any misspelt name.
    _HOMES = {
        "Anneal": "search.anneal",
        "Auto": "search.auto",
        "CityBlockMDS": "estimator",
        "Dissimilarities": "data.dissimilarities",
        "Exact": "search.exact",
        "Features": "data.features",
        "FitWarning": "errors",
        "Hybrid": "search.hybrid",
        "InputError": "errors",
        "Interrupted": "errors",
        "Lattice": "search.lattice",
        "Meal": "search.meal",
        "MinkowskiMDS": "estimator",
        "Multistart": "search.multistart",
        "Result": "results.result",
        "Subjects": "data.subjects",
        "Smooth": "search.smooth",
        "align": "analysis.alignment",
        "compare": "analysis.compare",
        "correlate_axes": "analysis.outside",
        "describe": "analysis.methods_section",
        "diagnose": "analysis.diagnostics",
        "fit": "fitting",
        "read": "formats.reader",
        "scree": "analysis.scree",
        "stability": "analysis.stability",
        "write_report": "report",
    }

    def __getattr__(name: str) -> object:
        if name in ("datasets", "plots"):
            return import_module(f"citymds.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'citymds' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"citymds.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, "datasets", "plots"])


old_pickles.install()
