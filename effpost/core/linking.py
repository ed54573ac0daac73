"""Compile each kernel's machine code once, and store no more of it than a later run has to load.

Left alone, numba optimises and emits every function, does both again inside each caller, and caches the
source of all that for callers yet to come. Here a kernel is compiled either whole, to be called from Python,
or as a part, which is only translated and gets its machine code in its callers.

This reaches into numba's code library. A numba that is laid out otherwise keeps its own way, and is slower.
"""

from __future__ import annotations

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen
from numba.core.compiler import Compiler

_USUAL: Any = getattr(codegen, "JITCodeLibrary", object)
_TIDYING = ("add_sroa_pass", "add_simplify_cfg_pass", "add_instruction_combine_pass", "add_refprune_pass")
_NEEDED = (
    (_USUAL, ("_optimize_functions", "_optimize_final_module", "_get_module_for_linking")),
    (getattr(codegen, "CPUCodegen", None), ("_pass_builder",)),
    (getattr(llvm, "ModulePassManager", None), _TIDYING),
)
_WRAPPER = "_ZN7cpython"  # how the name of the function that Python calls begins


class _Library(_USUAL):
    def _optimize_functions(self, module: Any) -> None:
        """Only tidy up. The passes on the finished module repeat the rest."""
        module.data_layout = str(self.codegen.target_data)
        passes = llvm.ModulePassManager()
        for name in _TIDYING:
            getattr(passes, name)()
        passes.run(module, self.codegen._pass_builder())


class _Whole(_Library):
    def _get_module_for_linking(self) -> Any:
        """Nothing links to a whole kernel, so its cache needs only the name by which it is entered."""
        names = [function.name for function in self._final_module.functions]
        stubs = (f'define void @"{name}"() {{ ret void }}' for name in names if name.startswith(_WRAPPER))
        return llvm.parse_assembly("\n".join(stubs))


class _Part(_Library):
    def _optimize_final_module(self) -> None:
        self._for_callers = self._final_module.clone()
        for kept, dropped in zip(self._for_callers.functions, self._final_module.functions, strict=True):
            if not kept.is_declaration:
                dropped.linkage = "available_externally"  # for which LLVM emits nothing
                if kept.linkage == llvm.Linkage.external:
                    kept.linkage = "linkonce_odr"

    def _get_module_for_linking(self) -> Any:
        return self._for_callers


def _pipeline(library: type) -> type:
    class Pipeline(Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Pipeline if all(hasattr(owner, name) for owner, names in _NEEDED for name in names) else Compiler


WHOLE, PART = _pipeline(_Whole), _pipeline(_Part)
