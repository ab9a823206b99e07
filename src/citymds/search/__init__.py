"""The global methods. Each is one file, with a subclass of `method.Method`, and one line here."""

from importlib import import_module
from typing import Any

from citymds.errors import InputError

METHODS = {
    "auto": "Auto",
    "meal": "Meal",
    "hybrid": "Hybrid",
    "anneal": "Anneal",
    "smooth": "Smooth",
    "multistart": "Multistart",
    "exact": "Exact",
}


def method_class(name: Any) -> Any:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"unknown method {name!r}: choose from {', '.join(METHODS)}")
    return getattr(import_module(f"{__name__}.{name}"), METHODS[name])
