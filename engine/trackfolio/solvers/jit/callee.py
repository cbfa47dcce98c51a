"""Compiles a kernel that only kernels call no further than LLVM's intermediate form.

numba would optimise each such kernel together with all that it calls, and make machine code of
them that is never run, since every caller links in its own copy. Here that happens once, in the
kernel that Python calls.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# numba stores a pointer in the global variable of this name, so each function's must exist.
ENVIRONMENT = "_ZN08NumbaEnv"


class _CalleeLibrary(JITCodeLibrary):
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        """As numba's, but it builds no pass manager for a function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        """Left to the caller. The function's own passes have run already."""

    def _finalize_final_module(self) -> None:
        """Keep the code for callers to link, and hand the execution engine none of it."""
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        environments = [str(found) for found in variables if found.name.startswith(ENVIRONMENT)]
        self._final_module = binding.parse_assembly("\n".join(environments))
        super()._finalize_final_module()


class CalleeCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
