"""Compiling through Numba's private parts. All use of them is here, and only tested releases get here.

They shorten the first run's wait to a fraction. Numba optimises every function and generates its machine
code, and then does both again in each caller, so a routine five calls deep is compiled six times. Here a
routine stays plain IR, and only the kernel that Python calls is optimised, once, with all its routines
inside. Kernels also do without Numba's runtime, and so load without its library code.
"""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler, CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps
from numba.core.types.misc import unliteral
from numba.core.typing import Context

from citymds.kernels.compiling.cache import CacheEntry, KernelCache
from citymds.kernels.compiling.numba_settings import (
    check_memory,
    collector_paused,
    jit_enabled,
    read_environment,
)

_HOOKS = {
    JITCodeLibrary: ("_optimize_functions", "_optimize_final_module", "_get_module_for_linking"),
    JITCPUCodegen: ("_module_pass_manager", "_pass_builder", "magic_tuple"),
    CompileResult: ("_reduce", "_rebuild"),
    Dispatcher: ("get_call_template",),
    Context: ("resolve_function_type",),
}
if not all(hasattr(owner, hook) for owner, hooks in _HOOKS.items() for hook in hooks):
    raise ImportError("this build of Numba differs from the release that was tested")

_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., object], **options: object) -> Dispatcher:
    with jit_enabled:
        dispatcher = numba.njit(**options, **_OPTIONS, pipeline_class=_KernelPipeline)(function)
    dispatcher._cache = _DispatcherCache(function)
    return dispatcher


def routine(function: Callable[..., object], **options: object) -> Dispatcher:
    decorate = numba.njit(**options, **_OPTIONS, no_cpython_wrapper=True, pipeline_class=_RoutinePipeline)
    with jit_enabled:
        dispatcher = decorate(function)
    # Numba would compile the function anew for every constant that it is called with.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: resolve(tuple(map(unliteral, given)), named)
    return dispatcher


class _DispatcherCache(NullCache):
    """Stands in for Numba's cache, which first imports all its library code and SciPy's BLAS, most of a second."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._entries = KernelCache(function, backend="internals")

    def load_overload(self, signature: tuple[types.Type, ...], target_context: Any) -> CompileResult | None:
        read_environment()
        check_memory()
        entry = self._entry(signature, target_context.codegen())
        if entry and (stored := entry.read()):
            with suppress(Exception):  # say, a class that it names has moved
                return CompileResult._rebuild(target_context, *pickle.loads(stored))
        return None

    def save_overload(self, signature: tuple[types.Type, ...], compiled: CompileResult) -> None:
        entry = self._entry(signature, compiled.codegen)
        if entry and not compiled.library.has_dynamic_globals:  # such addresses hold in this process only
            entry.write(dumps(compiled._reduce()))

    def _entry(self, signature: tuple[types.Type, ...], codegen: JITCPUCodegen) -> CacheEntry | None:
        return self._entries.entry(*map(str, signature), codegen.magic_tuple())  # the latter names the CPU


def _relink(module: llvm.ModuleRef, old: llvm.Linkage, new: llvm.Linkage) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage == old:
            function.linkage = new


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        # Private copies let LLVM drop the many arguments that a routine is handed and never uses.
        _relink(self._final_module, llvm.Linkage.linkonce_odr, llvm.Linkage.internal)
        # The hot loops use explicit vectors; vectorising the others only bloats them.
        passes, builder = self.codegen._module_pass_manager(opt=2, loop_vectorize=False)
        passes.run(self._final_module, builder)


class _RoutineLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        module = self._final_module
        _relink(module, llvm.Linkage.external, llvm.Linkage.linkonce_odr)
        self._for_callers = module.clone()
        # Nothing calls this copy, so LLVM drops its functions before it generates any code.
        passes = llvm.create_new_module_pass_manager()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(module, self.codegen._pass_builder())

    def _get_module_for_linking(self) -> llvm.ModuleRef:
        return self._for_callers


@contextmanager
def _remembering_calls(typing_context: Context) -> Iterator[None]:
    """Type inference resolves each `a[i, j]` and `x + y` anew on every sweep, against dozens of templates.

    The compiler's lock is held meanwhile, so nobody else's code sees the change.
    """
    if "resolve_function_type" in vars(typing_context):  # a caller's compilation has seen to it
        yield
        return
    resolve, resolved = typing_context.resolve_function_type, {}

    def remembering(function: Any, given: Any, named: Any) -> Any:
        if named or not isinstance(function, types.Function | str):
            return resolve(function, given, named)
        key = (function, *given)
        if key not in resolved:
            resolved[key] = resolve(function, given, named)
        return resolved[key]

    typing_context.resolve_function_type = remembering
    try:
        yield
    finally:
        del typing_context.resolve_function_type


class _KernelPipeline(Compiler):
    library: type[_KernelLibrary] = _KernelLibrary

    def compile_extra(self, function: Callable[..., object]) -> CompileResult:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with jit_enabled, collector_paused, _remembering_calls(self.state.typingctx):
            return super().compile_extra(function)


class _RoutinePipeline(_KernelPipeline):
    library = _RoutineLibrary
