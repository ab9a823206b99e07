"""Multidimensional scaling with city-block distances.

The names in `__all__` and the modules `citymds.datasets` and `citymds.plots` are public.
Everything else is internal.
"""

from importlib import import_module
from typing import Any

from citymds._version import __version__

# Imported on first use: NumPy, Numba and scikit-learn would cost `citymds --help` seconds.
_HOMES = {
    "Anneal": "search.anneal",
    "Auto": "search.auto",
    "CityBlockMDS": "estimator",
    "Dissimilarities": "dissimilarities",
    "Exact": "search.exact",
    "Features": "features",
    "FitWarning": "errors",
    "Hybrid": "search.hybrid",
    "InputError": "errors",
    "Interrupted": "errors",
    "Meal": "search.meal",
    "Multistart": "search.multistart",
    "Result": "result",
    "Smooth": "search.smooth",
    "align": "analysis.alignment",
    "correlate_axes": "analysis.outside",
    "diagnose": "analysis.diagnostics",
    "fit": "fitting",
    "read": "formats",
    "scree": "analysis.scree",
    "stability": "analysis.stability",
    "write_report": "report",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name in ("datasets", "plots"):
        return import_module(f"citymds.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'citymds' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"citymds.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, "datasets", "plots"])
