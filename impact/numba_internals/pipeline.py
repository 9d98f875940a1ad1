"""numba's compiler, without the work that kernels do not need."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from typing import Any

from numba import njit, types
from numba.core import itanium_mangler, typed_passes, untyped_passes
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.typing.templates import AbstractTemplate, infer_global

from impact.numba_internals.linking import EntryLibrary, KernelLibrary

# These serve closures, with-blocks, array expressions and the freeing of memory.
_IDLE_PASSES = {
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,
}


class _RememberedCalls:
    """numba's typing context, which would try every template again for each + and each call."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._signatures: dict[tuple[Any, ...], Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, given: Any, named: Any) -> Any:
        if named:
            return self._context.resolve_function_type(function, given, named)
        key = (function, *given)
        if self._signatures.get(key) is None:
            self._signatures[key] = self._context.resolve_function_type(function, given, named)
        return self._signatures[key]


_remembering = functools.cache(_RememberedCalls)


class _KernelCompiler(CompilerBase):
    library_class: type = KernelLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.typingctx = _remembering(state.typingctx)
        state.targetctx = state.targetctx.subtarget(mangler=_short_symbol)
        state.library = self.library_class(state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        identity = self.state.func_id
        has_closures = any(map(inspect.iscode, identity.code.co_consts))
        if not (has_closures or identity.is_generator):
            manager.passes = [it for it in manager.passes if it[0] not in _IDLE_PASSES]
        return [manager]


class _EntryCompiler(_KernelCompiler):
    library_class = EntryLibrary


ENTRY_OPTIONS = {"pipeline_class": _EntryCompiler, "no_cfunc_wrapper": True}
_KERNEL_OPTIONS = ENTRY_OPTIONS | {"pipeline_class": _KernelCompiler, "no_cpython_wrapper": True}


def register_kernel(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """register_jitable would compile it again for each set of options that its callers have."""

    @functools.cache  # on first use, and kept here since numba's type holds it only weakly
    def dispatcher() -> Any:
        return njit(**options, **_KERNEL_OPTIONS)(function)

    class Kernel(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, given: Any, named: Any) -> Any:
            return types.Dispatcher(dispatcher()).get_call_type(self.context, given, named)

        def get_impl_key(self, signature: Any) -> Any:
            return types.Dispatcher(dispatcher()).get_overload(signature)

    infer_global(function, types.Function(Kernel))


def _short_symbol(name: str, kinds: Any, *, abi_tags: Any = (), uid: int | None = None) -> Any:
    """numba's symbols spell out every field of every argument, in thousands of characters."""
    digest = hashlib.sha256(repr((kinds, abi_tags)).encode()).hexdigest()[:16]
    return itanium_mangler.mangle(name, (), abi_tags=[digest], uid=uid)
