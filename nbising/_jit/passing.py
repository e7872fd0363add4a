"""Passing the package's named tuples of arrays by address.

Numba takes an argument apart into scalars at every call, and the callee puts it together again. For a
tuple of ten arrays that is hundreds of instructions, which LLVM then spends its time on. Here the caller
stores the tuple once, and callees read the fields that they use. Tuples never change, so one that came
by address is passed on by the same address. Other people's tuples are left alone.
Without this, a first run takes 1.2 times as long.
"""

from __future__ import annotations

import functools
from typing import Any

from numba.core import cgutils, datamodel, types
from numba.core.datamodel import models

from .names import is_ours


class _PassedByAddress(models.DataModel):
    """The part of a type's model that says how it travels as an argument."""

    def get_argument_type(self) -> Any:
        pointer = self.get_value_type().as_pointer()
        pointer.points_to_tuple = True
        return pointer

    def as_argument(self, builder: Any, value: Any) -> Any:
        address = _address_of(value)
        if address is None:
            return cgutils.alloca_once_value(builder, value)
        return address

    def from_argument(self, builder: Any, address: Any) -> Any:
        address.add_attribute("noalias")  # nothing writes there, so fields can stay in registers
        return _load(builder, address)


def field_of(builder: Any, value: Any, position: int) -> Any:
    """Emit the reading of one field of a tuple, from where the tuple lies if that is known."""
    address = _address_of(value)
    if address is None:
        return builder.extract_value(value, position)
    return _load(builder, cgutils.gep_inbounds(builder, address, 0, position))


def _load(builder: Any, address: Any) -> Any:
    """A value that remembers where it lies. The memory must not change until the function returns."""
    value = builder.load(address)
    value.lasting_address = address
    return value


def _address_of(value: Any) -> Any:
    return getattr(value, "lasting_address", None)


def mark_addresses_as_not_kept(function: Any) -> None:
    """Tell LLVM that a function keeps no tuple's address, so that callers need not read the fields again."""
    for argument in function.args:
        if getattr(argument.type, "points_to_tuple", False):
            try:
                argument.add_attribute("captures(none)")
            except ValueError:  # its name before LLVM 21
                argument.add_attribute("nocapture")


@functools.cache
def holds_references(value_type: Any) -> bool:
    """Whether a value of this type is, or contains, an array or anything else whose references are counted."""
    return datamodel.default_manager[value_type].contains_nrt_meminfo()


def _register(tuple_kind: type, usual_model: type) -> None:
    model_by_address = type("TupleByAddressModel", (_PassedByAddress, usual_model), {})

    def model_for(manager: Any, tuple_type: Any) -> Any:
        if is_ours(tuple_type.instance_class.__module__) and any(map(holds_references, tuple_type)):
            return model_by_address(manager, tuple_type)
        return usual_model(manager, tuple_type)

    datamodel.default_manager.register(tuple_kind, model_for)


def pass_tuples_by_address() -> None:
    """Tell Numba. This must come before any kernel is compiled or loaded."""
    _register(types.NamedTuple, models.TupleModel)
    _register(types.NamedUniTuple, models.UniTupleModel)
