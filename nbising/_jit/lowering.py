"""Numba's translation to LLVM, with less for LLVM to clear away.

Every instruction is made in Python, printed, parsed and optimised, so compile time follows their number.
"""

from __future__ import annotations

from typing import Any

from numba.core import compiler_machinery, typed_passes

from .operations import DirectOperations
from .variables import LightVariables


class _Lower(LightVariables, DirectOperations):
    """Emits one function."""

    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        options = self.library.options
        if not options.long_loops:
            # Most loops run a handful of times. Unrolled and vectorised, they spend longer in their
            # prologues than in their bodies, and they take longer to compile.
            self.function.attributes.add("optsize")
        if options.python_entry:
            # Its wrapper would otherwise take a second copy through the optimiser.
            self.function.attributes.add("noinline")


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):
    """The pass that turns typed code into machine code."""

    _name = "nbising_lowering"

    @property
    def lowering_class(self) -> type:
        return _Lower
