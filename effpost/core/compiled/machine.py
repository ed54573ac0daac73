"""This processor as LLVM sees it, and the loading of machine code for it. llvmlite alone does both."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

_ENTRY = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object)  # it holds the GIL, and may raise
_RELOCATION = {"x86": "static", "ppc": "pic"}  # what LLVM's loader needs on these, as numba chooses it
_LOADED: set[bytes] = set()  # several kernels can share an object file


class MachineCode(NamedTuple):
    """The name of an entry, the functions and data that it takes from the process, and its object files."""

    entry: str
    needs: tuple[str, ...]
    objects: tuple[bytes, ...]


@cache
def describe_machine() -> str:
    """All that machine code depends on here, so that the nodes of a mixed cluster can share a cache."""
    import llvmlite

    return " ".join([llvmlite.__version__, _llvm().get_process_triple(), *_processor()])


def target_machine() -> Any:
    """A new LLVM target for this processor."""
    target, (name, features) = _llvm().Target.from_triple(_llvm().get_process_triple()), _processor()
    relocation = _RELOCATION.get(target.name[:3], "default")
    return target.create_target_machine(name, features, reloc=relocation, codemodel="jitdefault", jit=True)


def load(code: MachineCode) -> Callable[[tuple[Any, ...]], Any]:
    """Link the code into this process, and return its entry.

    That takes the tuple of arguments. It returns the answer, or the same tuple if the kernel failed.
    """
    llvm, engine = _llvm(), _engine()
    for name in code.needs:
        _provide(name)
    for content in code.objects:
        if content not in _LOADED:
            engine.add_object_file(llvm.ObjectFileRef.from_data(content))
            _LOADED.add(content)
    engine.finalize_object()
    return _ENTRY(engine.get_function_address(code.entry))


@cache
def _provide(name: str) -> None:
    """Make sure that LLVM finds a symbol, for want of which it would end the process."""
    llvm = _llvm()
    if name.lstrip("_").startswith("Py"):
        llvm.add_symbol(name, ctypes.addressof(ctypes.c_char.in_dll(ctypes.pythonapi, name)))
    elif not llvm.address_of_symbol(name):
        from numba.core.registry import cpu_target  # whose context brings numba's own helpers

        cpu_target.target_context.refresh()
        if not llvm.address_of_symbol(name):
            raise RuntimeError(f"a compiled kernel needs the function {name}, which this system lacks")


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def _processor() -> tuple[str, str]:
    features = ""
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        features = _llvm().get_host_cpu_features().flatten()
    return _llvm().get_host_cpu_name(), features


@cache
def _engine() -> Any:
    return _llvm().create_mcjit_compiler(_llvm().parse_assembly(""), target_machine())
