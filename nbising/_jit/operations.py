"""Shorter code for the commonest operations: arithmetic on numbers, and one element of an array.

Each does what Numba's own does, and leaves every other case to it. A test holds them to plain Numba.
"""

from __future__ import annotations

import operator
from typing import Any

from numba.core import cgutils, lowering, types

from .inference import SCALARS, RememberingContext

_POWERS = (operator.pow, operator.ipow)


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
