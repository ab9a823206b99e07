"""How kernels are compiled and cached.

Compiled code runs without Numba's runtime. It cannot allocate, so callers pass the work arrays in; in
return no array is reference-counted, which would cost more than many of the loops here.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.types.misc import unliteral

from citymds.kernels.pipeline import KernelPipeline, RoutinePipeline

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(**_OPTIONS, pipeline_class=KernelPipeline)(function)
    with suppress(RuntimeError):  # no writable cache folder: compile in every process
        dispatcher._cache = _SourceKeyedCache(function)
    return dispatcher


def routine(function: Callable[..., Any]) -> Any:
    """A function that only compiled code calls."""
    return _callee(function, forceinline=False)


def inlined(function: Callable[..., Any]) -> Any:
    """A routine that is copied into its callers, where constant arguments unroll its loops."""
    return _callee(function, forceinline=True)


def _callee(function: Callable[..., Any], forceinline: bool) -> Any:
    options = {"no_cpython_wrapper": True, "forceinline": forceinline, "pipeline_class": RoutinePipeline}
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    # Numba would compile the function anew for every constant that it is called with.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: resolve(tuple(map(unliteral, given)), named)
    return dispatcher


@cache
def _source_hash() -> str:
    digest = hashlib.sha256(f"bounds checked: {numba.config.BOUNDSCHECK}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


class _SourceKeyedCache(FunctionCache):
    """Numba's own cache misses an edit to a callee in another file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{self._impl.filename_base}.{_source_hash()}"
        self._cache_file = IndexDataCacheFile(self._cache_path, name, _source_hash())

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # Numba would first import all its library code and SciPy's BLAS, most of a second. Kernels use none.
        with suppress(OSError):
            return self._load_overload(signature, target_context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk must not cost the fit
            super().save_overload(signature, compiled)
