"""Variables without stack slots or reference counts, where they need none.

A caller keeps each argument alive until the call returns, and with it every member of a tuple among
them. A variable that only ever names one of those is *borrowed*: it takes no reference, and releases none.
"""

from __future__ import annotations

import collections
from typing import Any

from numba.core import cgutils, ir, lowering, types

from .passing import field_of, holds_references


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
