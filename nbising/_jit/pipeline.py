"""The passes that a kernel goes through: Numba's own, less those that find nothing to do in kernels."""

from __future__ import annotations

import functools
import inspect
from typing import Any

from numba.core import compiler, typed_passes, untyped_passes

from .inference import TypeInference
from .lowering import Lowering
from .optimising import Library
from .options import Options

_REPLACED = {typed_passes.NopythonTypeInference: TypeInference, typed_passes.NativeLowering: Lowering}
_OMITTED = {
    typed_passes.NopythonRewrites,  # fuses array expressions, where kernels have loops
    typed_passes.AnnotateTypes,  # serves `inspect_types`, which works under NBISING_PLAIN_JIT
}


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
