"""The passes that a kernel goes through: Numba's own, less those that find nothing to do in kernels.

A first run takes 1.1 times as long with all of Numba's passes, and 1.3 times with all of its rounds of optimisation.
"""

from __future__ import annotations

import functools
import inspect
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler, typed_passes, untyped_passes
from numba.core.runtime import rtsys

from .inference import TypeInference
from .internals import HAS_PASS_BUILDER
from .lowering import Lowering
from .options import Options

_REPLACED = {typed_passes.NopythonTypeInference: TypeInference, typed_passes.NativeLowering: Lowering}
_OMITTED = {
    typed_passes.NopythonRewrites,  # fuses array expressions, where kernels have loops
    typed_passes.AnnotateTypes,  # serves `inspect_types`, which works under NBISING_PLAIN_JIT
}


# LLVM's work on one function.
#
# Numba optimises each function on its own, then all of a module cheaply, then all of it in full, which
# includes the first round again. That suits callers into which whole trees of callees are pasted. Here
# callees are linked, so one full round is enough.


class Library(codegen.JITCodeLibrary):
    """The LLVM module of one function, with its wrapper and the code of its inlined callees."""

    def __init__(self, generator: Any, name: str, options: Options) -> None:
        super().__init__(generator, name)
        self.options = options
        self.enable_object_caching()

    def add_linking_library(self, library: Any) -> None:
        # The runtime holds the functions that count references.
        if self.options.allocates or library is not rtsys.library:
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        if not HAS_PASS_BUILDER:
            super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        if not HAS_PASS_BUILDER:
            super()._optimize_final_module()
            return
        # The full round can move nothing across a change of reference count, so those that cancel go first.
        if self.options.allocates or self.options.inline:
            self._tidy()
        # An inlined function gets its full round as a part of each caller.
        if not self.options.inline:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def _tidy(self) -> None:
        """Inline what must be, take variables off the stack, and cancel increments against decrements."""
        builder = self._codegen._pass_builder(opt=0)
        passes = builder.getModulePassManager()  # at this level, only forced inlining
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if self.options.inline:
            self._keep_for_callers_only()
        super()._finalize_final_module()

    def _keep_for_callers_only(self) -> None:
        """Make no machine code for a function that every caller takes in."""
        self._shared_module = self._final_module.clone()
        _set_linkage(self._shared_module, "linkonce_odr")  # dropped from a caller once it is inlined
        _set_linkage(self._final_module, "available_externally")  # never emitted


def _set_linkage(module: Any, linkage: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage == binding.Linkage.external:
            function.linkage = linkage


class _Compiler(compiler.CompilerBase):
    """Compiles one function for one tuple of argument types."""

    options: Options

    def define_pipelines(self) -> list[Any]:
        self.state.library = Library(self.state.targetctx.codegen(), self.state.func_id.func_qualname, self.options)

        omitted = set(_OMITTED)
        if not any(map(inspect.iscode, self.state.func_id.code.co_consts)):
            omitted.add(untyped_passes.InlineClosureLikes)
        if not self.options.allocates:
            omitted.add(typed_passes.IRLegalization)  # marks where each variable's reference is released

        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [(_REPLACED.get(stage, stage), text) for stage, text in manager.passes if stage not in omitted]
        manager.finalize()
        return [manager]


@functools.cache
def compiler_for(options: Options) -> type:
    """The class that compiles with these options. Numba makes an instance for each compilation."""
    return type("Compiler", (_Compiler,), {"options": options})
