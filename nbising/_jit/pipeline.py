"""A Numba pipeline that asks LLVM for compact code.

Most loops here run a handful of times. Unrolled and vectorised, they spend longer in their prologues
than in their bodies, and they take longer to compile.
"""

from __future__ import annotations

from typing import Any

from numba.core import compiler, compiler_machinery, lowering, typed_passes


class _CompactLower(lowering.Lower):
    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        self.function.attributes.add("optsize")


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _CompactLowering(typed_passes.NativeLowering):
    _name = "nbising_compact_lowering"

    @property
    def lowering_class(self) -> type:
        return _CompactLower


class CompactCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [
            (_CompactLowering if stage is typed_passes.NativeLowering else stage, text)
            for stage, text in manager.passes
        ]
        manager.finalize()
        return [manager]
