"""A shorter way through LLVM, which cuts the first run's wait to a fraction.

Numba optimises every function and generates its machine code, and then does both again in each caller,
so a routine five calls deep is compiled six times. Here a routine stays plain IR, and only the kernel
that Python calls is optimised, once, with all its routines inside.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# These hooks are private to Numba. Should one go, its ordinary pipeline still gives the same results.
_HOOKS = ("_optimize_functions", "_optimize_final_module", "_get_module_for_linking")
_USABLE = all(hasattr(JITCodeLibrary, hook) for hook in _HOOKS)


def _relink(module: Any, old: Any, new: Any) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage == old:
            function.linkage = new


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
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

    def _get_module_for_linking(self) -> Any:
        return self._for_callers


@contextmanager
def _remembering_calls(typing_context: Any) -> Iterator[None]:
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


class KernelPipeline(Compiler):
    library: Any = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        if not _USABLE:
            return super().compile_extra(function)
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _remembering_calls(self.state.typingctx):
            return super().compile_extra(function)


class RoutinePipeline(KernelPipeline):
    library = _RoutineLibrary
