"""The parts of Numba that `dispatchers` and the modules under it rely on, and that Numba does not promise."""

from __future__ import annotations

import pkgutil

_USED = (
    # dispatchers
    "numba.core.registry:CPUDispatcher.compile",
    "numba.core.registry:CPUDispatcher.get_call_template",
    "numba.core.cpu:CPUTargetOptions._nrt",
    "numba.core.cpu:CPUTargetOptions.no_cpython_wrapper",
    "numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper",
    # cache
    "numba.core.caching:NullCache.load_overload",
    "numba.core.caching:NullCache.save_overload",
    "numba.core.codegen:JITCPUCodegen.magic_tuple",
    "numba.core.compiler:CompileResult._rebuild",
    "numba.core.compiler:CompileResult._reduce",
    "numba.core.runtime:rtsys.initialize",
    "numba.core.serialize:dumps",
    # linking
    "numba.core.codegen:JITCPUCodegen._create_empty_module",
    "numba.core.codegen:JITCodeLibrary._get_module_for_linking",
    "numba.core.codegen:JITCodeLibrary.get_pointer_to_function",
    "numba.core.funcdesc:FunctionDescriptor.llvm_func_name",
    "numba.core.funcdesc:FunctionDescriptor.llvm_cpython_wrapper_name",
    # pipeline
    "numba.core.compiler:CompilerBase.define_pipelines",
    "numba.core.compiler:DefaultPassBuilder.define_nopython_pipeline",
    "numba.core.compiler_machinery:register_pass",
    "numba.core.lowering:Lower.setup_function",
    "numba.core.typed_passes:NativeLowering.lowering_class",
)


def first_missing() -> str | None:
    """The name of an internal that this Numba does not have, if there is one."""
    for name in _USED:
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            return name
    return None
