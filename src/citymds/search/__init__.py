"""The global methods. Each is one file, with a subclass of `method.Method`, and one line here."""

from importlib import import_module
from typing import TYPE_CHECKING

from citymds.errors import InputError

if TYPE_CHECKING:
    from citymds.search.method import Method

METHODS = {
    "auto": "Auto",
    "meal": "Meal",
    "hybrid": "Hybrid",
    "anneal": "Anneal",
    "lattice": "Lattice",
    "smooth": "Smooth",
    "multistart": "Multistart",
    "exact": "Exact",
}


def method_class(name: object) -> "type[Method]":
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"unknown method {name!r}: choose from {', '.join(METHODS)}")
    return getattr(import_module(f"{__name__}.{name}"), METHODS[name])
