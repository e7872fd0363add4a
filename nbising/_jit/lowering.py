"""Numba's translation to LLVM, with less for LLVM to clear away.

Every instruction is made in Python, printed, parsed and optimised, so compile time follows their number.
A first run takes 1.2 times as long without the plain operations, and 1.4 times without the plain variables.
"""

from __future__ import annotations

import collections
import operator
from typing import Any

from numba.core import cgutils, compiler_machinery, ir, lowering, typed_passes, types

from .inference import SCALARS, RememberingContext
from .passing import field_of, holds_references

_POWERS = (operator.pow, operator.ipow)


# Variables without stack slots or reference counts, where they need none.
#
# A caller keeps each argument alive until the call returns, and with it every member of a tuple among
# them. A variable that only ever names one of those is *borrowed*: it takes no reference, and releases none.


class LightVariables(lowering.Lower):
    """The part of lowering that decides how each variable is held."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self._borrowed: set[str] = set()
        if self.generator_info is not None:  # a generator outlives its call
            return

        only_assignments = self._only_assignments()
        # Numba keeps a variable out of the stack if only one block uses it. A value from the first
        # block is as good in all the others.
        without_slot = self._singly_assigned_vars
        at_entry = {assignment.target.name for assignment in self.blocks[self.firstblk].find_insts(ir.Assign)}
        for name, assignment in only_assignments.items():
            if name not in without_slot and name not in at_entry:
                continue
            if self._borrows(assignment):
                self._borrowed.add(name)
            if not self._owns_reference(name):
                without_slot.add(name)

        for block in self.blocks.values():
            block.body = [statement for statement in block.body if not self._releases_nothing(statement)]

    def lower_assign(self, variable_type: Any, assignment: Any) -> Any:
        if assignment.target.name not in self._borrowed:
            return super().lower_assign(variable_type, assignment)
        source = assignment.value
        if isinstance(source, ir.Arg):
            return self.fnargs[source.index]
        if isinstance(source, ir.Var):
            return self.loadvar(source.name)
        position = self.typeof(source.value.name).fields.index(source.attr)
        return field_of(self.builder, self.loadvar(source.value.name), position)

    def alloca(self, name: str, variable_type: Any) -> Any:
        """A stack slot, without the description for debuggers, for which Numba would ask LLVM its size."""
        return cgutils.alloca_once(self.builder, self.context.get_value_type(variable_type))

    def _only_assignments(self) -> dict[str, Any]:
        """The assignment of each variable that has just one, in the order in which they are lowered."""
        assignments = [each for _, block in sorted(self.blocks.items()) for each in block.find_insts(ir.Assign)]
        counts = collections.Counter(each.target.name for each in assignments)
        return {each.target.name: each for each in assignments if counts[each.target.name] == 1}

    def _borrows(self, assignment: Any) -> bool:
        """Whether it assigns an argument, a borrowed variable or a field of one, without any conversion."""
        source = assignment.value
        if isinstance(source, ir.Arg):
            source_type = self.fndesc.argtypes[source.index]
        elif isinstance(source, ir.Var) and source.name in self._borrowed:
            source_type = self.typeof(source.name)
        elif self._is_field_of_borrowed_tuple(source):
            whole = self.typeof(source.value.name)
            source_type = whole[whole.fields.index(source.attr)]
        else:
            return False
        return source_type == self.typeof(assignment.target.name) and not isinstance(source_type, types.Omitted)

    def _is_field_of_borrowed_tuple(self, source: Any) -> bool:
        if not isinstance(source, ir.Expr) or source.op != "getattr" or source.value.name not in self._borrowed:
            return False
        whole = self.typeof(source.value.name)
        return isinstance(whole, types.BaseNamedTuple) and source.attr in whole.fields

    def _owns_reference(self, variable: str) -> bool:
        if not self.context.enable_nrt or variable in self._borrowed:
            return False
        return holds_references(self.typeof(variable))

    def _releases_nothing(self, statement: Any) -> bool:
        return isinstance(statement, ir.Del) and not self._owns_reference(statement.value)


# Shorter code for the commonest operations: arithmetic on numbers, and one element of an array.
#
# Each does what Numba's own does, and leaves every other case to it. A test holds them to plain Numba.


class DirectOperations(lowering.Lower):
    """The part of lowering that emits operators and indexing."""

    def lower_binop(self, result_type: Any, expression: Any, operation: Any) -> Any:
        """Numba first tries variants for constant operands. Among numbers, only powers have those."""
        signature = self.fndesc.calltypes[expression]
        if operation in _POWERS or not all(isinstance(operand, SCALARS) for operand in signature.args):
            return super().lower_binop(result_type, expression, operation)
        left = self._load_as(expression.lhs, signature.args[0])
        right = self._load_as(expression.rhs, signature.args[1])
        typing = RememberingContext(self.context.typing_context)
        function = typing.resolve_value_type(operation)
        emit = self.context.get_function(function, typing.resolve_function_type(function, signature.args, {}))
        result = emit(self.builder, (left, right))
        return self.context.cast(self.builder, result, signature.return_type, result_type)

    def lower_getitem(self, result_type: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if not self._names_one_element(array, index):
            return super().lower_getitem(result_type, expression, array, index, signature)
        element_type = self.typeof(array.name).dtype
        element = self.context.unpack_value(self.builder, element_type, self._address(array, index))
        return self.context.cast(self.builder, element, element_type, result_type)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        if not self._names_one_element(array, index) or not isinstance(self.typeof(value.name), SCALARS):
            super().lower_setitem(array, index, value, signature)
            return
        # Numba converts twice: to the type that inference chose, and from that to the array's.
        chosen_type = signature.args[2]
        element_type = self.typeof(array.name).dtype
        element = self.context.cast(self.builder, self._load_as(value, chosen_type), chosen_type, element_type)
        self.context.pack_value(self.builder, element_type, element, self._address(array, index))

    def _names_one_element(self, array: Any, index: Any) -> bool:
        """Whether array[index] has a signed integer for each axis of an ordinary array, and needs no check."""
        array_type = self.typeof(array.name)
        if self.context.enable_boundscheck or type(array_type) is not types.Array or not array_type.aligned:
            return False
        index_type = self.typeof(index.name)
        axes = index_type if isinstance(index_type, types.BaseTuple) else [index_type]
        return len(axes) == array_type.ndim and all(isinstance(axis, types.Integer) and axis.signed for axis in axes)

    def _address(self, array: Any, index: Any) -> Any:
        """The address of one element. Numba would first copy the array's whole header to the stack."""
        array_type = self.typeof(array.name)
        model = self.context.data_model_manager[array_type]
        header = self.loadvar(array.name)

        def per_axis(field: str) -> list[Any]:
            position = model.get_field_position(field)
            return [self.builder.extract_value(header, [position, axis]) for axis in range(array_type.ndim)]

        return cgutils.get_item_pointer2(
            self.context,
            self.builder,
            data=self.builder.extract_value(header, model.get_field_position("data")),
            shape=per_axis("shape"),
            strides=per_axis("strides") if array_type.layout == "A" else None,
            layout=array_type.layout,
            inds=self._indices(index),
            wraparound=True,
        )

    def _indices(self, index: Any) -> list[Any]:
        index_type = self.typeof(index.name)
        if not isinstance(index_type, types.BaseTuple):
            return [self._load_as(index, types.intp)]
        parts = cgutils.unpack_tuple(self.builder, self.loadvar(index.name))
        return [self.context.cast(self.builder, part, kind, types.intp) for part, kind in zip(parts, index_type)]

    def _load_as(self, variable: Any, wanted_type: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), wanted_type)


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
