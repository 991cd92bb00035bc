"""One pass of optimisation for a kernel and all the kernels that it calls.

numba gives every function wrappers for Python, optimises it and emits its machine code. It then
does the last two again within each caller, and again within each caller's caller. Here only the
*entry*, the kernel that Python calls, gets all that. A kernel that it calls is a *subroutine*: it
is translated to LLVM's intermediate form once, and linked into its entries as it is.

This uses numba's own classes where its extension interface ends. `make test-oldest` runs it under
the oldest numba that we allow.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.imputils import impl_ret_borrowed, lower_builtin
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate

from ato_gym.runtime.compiling.notice import announced

# How the symbols of compiled Python functions begin, unlike those of numba's runtime.
_MANGLED = "_ZN"


class _Library(JITCodeLibrary):
    """Compiled code whose functions are not optimised one by one as they are added."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout


class _Unoptimised(_Library):
    """A subroutine's code, which is there only to be linked."""

    inline = False

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if self.inline and function.name.startswith(_MANGLED) and not function.is_declaration:
                function.attributes.add("alwaysinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Entry(_Library):
    """An entry's code, with a private copy of each subroutine.

    Loops are not unrolled. That would take a third of the time to compile, and gains none to run.
    """

    vectorises = True

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            is_subroutine = function.linkage == llvm.Linkage.linkonce_odr
            if is_subroutine and function.name.startswith(_MANGLED):
                function.linkage = llvm.Linkage.internal
        options = llvm.create_pipeline_tuning_options(speed_level=2 if self.vectorises else 1)
        options.loop_vectorization, options.slp_vectorization = self.vectorises, False
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)  # noqa: SLF001
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()  # drops reference counts that cancel out
        passes.run(self._final_module, builder)


class _ScalarEntry(_Entry):
    vectorises = False


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of objects, and the search for garbage a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class EntryCompiler(compiler.Compiler):
    """numba's usual steps, into our kind of library."""

    library_class = _Entry

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        with announced(), _without_collecting():
            return super().compile_extra(function)


class ScalarCompiler(EntryCompiler):
    """The same, without vector instructions."""

    library_class = _ScalarEntry


def subroutine_type(function: Callable[..., Any], allocates: bool, inline: bool) -> Any:
    """The type, to numba, of `function` as a subroutine. It takes positional arguments only."""
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = allocates, "numpy"

    @cache
    def translated(arguments: tuple[Any, ...]) -> Any:
        contexts = cpu_target.typing_context, cpu_target.target_context
        library = _Unoptimised(cpu_target.target_context.codegen(), function.__qualname__)
        library.inline = inline
        return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            # A constant such as 1 has a type of its own, for which all would be translated again.
            return translated(tuple(map(types.unliteral, arguments))).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = translated(signature.args)
        context.add_linking_libs([callee.library])
        result = context.call_internal(builder, callee.fndesc, signature, values)
        # A lean callee counts no references, so its caller must count a view that it is given.
        return (
            result
            if allocates
            else impl_ret_borrowed(context, builder, signature.return_type, result)
        )

    cpu_target.target_context.refresh()
    return types.Function(Typing)
