"""The parts of Numba that `dispatchers` and the modules under it rely on, and that Numba does not promise."""

from __future__ import annotations

import pkgutil

import numba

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
    "numba.core.typed_passes:AnnotateTypes",
    "numba.core.typed_passes:IRLegalization",
    "numba.core.typed_passes:NopythonRewrites",
    "numba.core.untyped_passes:InlineClosureLikes",
    # inference
    "numba.core.typed_passes:NopythonTypeInference.run_pass",
    "numba.core.typing.context:BaseContext.resolve_function_type",
    # lowering and passing
    "numba.core.cgutils:get_item_pointer2",
    "numba.core.datamodel.models:DataModel.contains_nrt_meminfo",
    "numba.core.datamodel.models:TupleModel.as_argument",
    "numba.core.datamodel.models:UniTupleModel.as_argument",
    "numba.core.lowering:Lower._find_singly_assigned_variable",
    "numba.core.lowering:Lower.lower_assign",
    "numba.core.lowering:Lower.lower_binop",
    "numba.core.lowering:Lower.lower_getitem",
    "numba.core.lowering:Lower.lower_setitem",
    "numba.core.lowering:Lower.pre_lower",
    "numba.core.lowering:Lower.setup_function",
    "numba.core.typed_passes:NativeLowering.lowering_class",
    # pipeline's library
    "numba.core.codegen:JITCPUCodegen._module_pass_manager",
    "numba.core.codegen:JITCodeLibrary._finalize_final_module",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    "numba.core.codegen:JITCodeLibrary._optimize_functions",
)
HAS_PASS_BUILDER = numba.version_info.short >= (0, 62)  # older releases keep their own rounds of optimisation
_USED_WITH_PASS_BUILDER = (
    "numba.core.codegen:JITCPUCodegen._pass_builder",
    "llvmlite.binding:PassBuilder.getModulePassManager",
    "llvmlite.binding:ModulePassManager.add_instruction_combine_pass",
    "llvmlite.binding:ModulePassManager.add_refprune_pass",
    "llvmlite.binding:ModulePassManager.add_simplify_cfg_pass",
    "llvmlite.binding:ModulePassManager.add_sroa_pass",
)
# Attributes of instances, which no class shows. Each is listed with a method whose code names it.
_ATTRIBUTES = {
    "_final_module": "numba.core.codegen:CPUCodeLibrary.__init__",
    "_shared_module": "numba.core.codegen:CPUCodeLibrary._get_module_for_linking",
    "_singly_assigned_vars": "numba.core.lowering:Lower.storevar",
    "_cache": "numba.core.dispatcher:Dispatcher.__init__",
}


def first_missing() -> str | None:
    """The name of an internal that this Numba does not have, if there is one."""
    names = [*_USED, *_ATTRIBUTES.values()]
    if HAS_PASS_BUILDER:
        names += _USED_WITH_PASS_BUILDER
    for name in names:
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            return name
    for attribute, method in _ATTRIBUTES.items():
        if attribute not in pkgutil.resolve_name(method).__code__.co_names:
            return f"{attribute} in {method}"
    return None
