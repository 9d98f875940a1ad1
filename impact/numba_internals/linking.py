"""An entry point and all its kernels as one LLVM module, which is optimised and assembled once.

numba optimises and assembles each function with all that it calls, so a kernel ten calls deep
would go through LLVM eleven times.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary


class _Unlinked(JITCodeLibrary):
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.enable_object_caching()
        self.modules: list[Any] = []
        self.called: dict[Any, None] = {}  # an ordered set

    def add_ir_module(self, module: Any) -> None:
        self.modules.append(llvm.parse_assembly(cgutils.normalize_ir_text(str(module))))

    def add_linking_library(self, library: Any) -> None:
        self.called[library] = None


class KernelLibrary(_Unlinked):
    """Holds a kernel's code until an entry point takes a copy. It never becomes machine code."""

    @property
    def codegen(self) -> Any:
        return self  # numba asks it only to set_env

    def set_env(self, name: str, environment: Any) -> None:
        self.environment = name, environment

    def get_pointer_to_function(self, name: str) -> int:
        return 0  # as numba gives for any function that Python cannot call


class EntryLibrary(_Unlinked):
    def finalize(self) -> None:
        libraries = list(self.called)
        for library in libraries:
            if isinstance(library, KernelLibrary):
                libraries += [it for it in library.called if it not in libraries]
            else:
                JITCodeLibrary.add_linking_library(self, library)
        kernels = [it for it in libraries if isinstance(it, KernelLibrary)]
        copies = [module.clone() for kernel in kernels for module in kernel.modules]
        names = [it.name for copy in copies for it in copy.functions if not it.is_declaration]
        whole = _linked(self.modules + copies)
        for name in names:  # so that it is dropped once inlined, and clashes with no other copy
            whole.get_function(name).linkage = "internal"
        self._final_module.link_in(whole)
        environments = dict(kernel.environment for kernel in kernels)
        for name in environments:  # dropped if unused; only a print in a kernel needs one
            self._final_module.get_global_variable(name).linkage = "linkonce_odr"
        super().finalize()
        for variable in self._final_module.global_variables:
            if variable.name in environments:
                self.codegen.set_env(variable.name, environments[variable.name])

    def _get_module_for_linking(self) -> Any:
        """No compiled code calls an entry point, so the cache needs only the names from this."""
        lines = (f'@"{it.name}" = global i8 0' for it in self.get_defined_functions())
        return llvm.parse_assembly("\n".join(lines))

    def _optimize_final_module(self) -> None:
        """Without numba's first pass, which only prepares for pruning reference counts."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _linked(modules: list[Any]) -> Any:
    """In pairs, since each link takes time in proportion to the size of both."""
    while len(modules) > 1:
        first, second, *modules = modules
        first.link_in(second)
        modules.append(first)
    return modules[0]
