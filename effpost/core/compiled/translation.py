"""From a kernel to object files that need nothing of numba.

Left alone, numba optimises and emits every function, and does both again inside each caller. Here it only
translates them to LLVM's language, and each object file is optimised and emitted once. That reaches into
numba's code library.
"""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, typed_passes, untyped_passes
from numba.core.compiler import CompilerBase
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.errors import TypingError
from numba.core.types.functions import BaseFunction

from effpost.core.compiled.arguments import Kinds
from effpost.core.compiled.entry import entry_module, numba_type
from effpost.core.compiled.identity import Source, digest
from effpost.core.compiled.machine import MachineCode, target_machine
from effpost.core.compiled.twins import PIPELINE, twin

# Of numba's usual passes, those that loops over numbers need. The rest serve closures, array expressions,
# `with` and `literal_unroll`.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)
# The signature of each operator on each mix of types, or why there is none.
_OPERATORS: dict[tuple[Any, ...], Any] = {}
_THIS_PROCESS = uuid.uuid4().hex  # numba's names are unique only within one, but a cache is filled by many


def machine_code(kernel: Source, signature: Kinds) -> MachineCode:
    """Compile a kernel for these arguments."""
    argument_types = tuple(map(numba_type, signature))
    with global_compiler_lock, _operators_typed_once():
        usual = PIPELINE.set(_Translator)
        try:
            dispatcher = twin(kernel)
            dispatcher.compile(argument_types)
        finally:
            PIPELINE.reset(usual)
        compiled = dispatcher.overloads[argument_types]
        entry = _Translated(compiled.target_context.codegen(), "entry")
        entry.add_ir_module(entry_module(compiled, f"entry{compiled.fndesc.mangled_name}"))
        entry.add_linking_library(compiled.library)
        return _emitted(entry)


@contextmanager
def _operators_typed_once() -> Iterator[None]:
    """numba types each use of an operator afresh, trying every rule in turn. That is a sixth of its time."""
    plain = BaseFunction.get_call_type

    def get_call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or getattr(function.typing_key, "__module__", "") != "_operator":
            return plain(function, context, arguments, keywords)
        if (key := (function, context, *arguments)) not in _OPERATORS:
            try:
                _OPERATORS[key] = plain(function, context, arguments, keywords)
            except TypingError as refusal:
                _OPERATORS[key] = str(refusal)
        if isinstance(_OPERATORS[key], str):
            raise TypingError(_OPERATORS[key])
        return _OPERATORS[key]

    BaseFunction.get_call_type = get_call_type  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        BaseFunction.get_call_type = plain  # type: ignore[method-assign]


@cache
def _emitted(library: _Translated) -> MachineCode:
    """The object file of a library and all that is built into it, after those of the shared ones."""
    own, shared, reached = library.module(), [], list(library.called)
    module, exported = own.clone(), [f.name for f in own.functions if not f.is_declaration]
    for other in reached:
        if not isinstance(other, _Translated):  # a part of numba itself
            module.link_in(other._get_module_for_linking(), preserve=True)
        elif other.shared:
            shared.append(_emitted(other))
        else:
            module.link_in(other.module(), preserve=True)
            reached += [each for each in other.called if each not in reached]

    needs, imported = {name for code in shared for name in code.needs}, {code.entry for code in shared}
    for value in (*module.functions, *module.global_variables):
        if value.name == exported[0] or _symbol(value.name) in imported:
            value.name = _symbol(value.name)
        elif not value.is_declaration:
            value.linkage = "internal"
    module.verify()
    _optimise(module)
    needs.update(
        value.name for value in (*module.functions, *module.global_variables) if value.is_declaration
    )
    objects = dict.fromkeys(
        [*(each for code in shared for each in code.objects), _machine().emit_object(module)]
    )
    external = sorted(name for name in needs - imported if not name.startswith("llvm."))
    return MachineCode(_symbol(exported[0]), tuple(external), tuple(objects))


def _symbol(name: str) -> str:
    return f"effpost_{digest(_THIS_PROCESS, name)}"


_machine = cache(target_machine)


def _optimise(module: Any) -> None:
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    # Level 3 and unrolling take longer to compile, and make no fit faster.
    tuning.loop_vectorization, tuning.loop_interleaving, tuning.loop_unrolling = True, True, False
    builder = llvm.create_pass_builder(_machine(), tuning)
    builder.getModulePassManager().run(module, builder)


class _Translated(codegen.JITCodeLibrary):
    """A function in LLVM's language, and the libraries that it calls. numba emits no code for it."""

    shared = False
    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # there is no code to point at one

    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(generator, name)
        self.called: list[Any] = []

    def module(self) -> Any:
        return self._final_module

    def add_linking_library(self, library: Any) -> None:
        if library not in self.called:
            self.called.append(library)

    def add_llvm_module(self, module: Any) -> None:
        """Only tidy it up, so that each object file that takes it in has less to do."""
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, llvm.create_pass_builder(_machine(), llvm.create_pipeline_tuning_options()))
        self._final_module.link_in(module)

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Translator(CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        passes = PassManager("translation")
        for each in _PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Translated(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.shared = function.shared
        return super().compile_extra(function)
