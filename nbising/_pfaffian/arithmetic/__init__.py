"""The row operations in which the algorithm is stated once for every precision.

All numbers of a pass lie in one array, which is every operation's first argument, and are named by their place in
it. The array's type picks the implementation when a kernel is compiled:

    a tuple of 1 float64 array         `float64`, and `limbs` for what that does not define
    a tuple of 2 to 4 float64 arrays   `limbs`
    a `Graded` of 4 float64 arrays     `graded`, and `limbs` for what that does not define
    `Wides` or `WideGraded`            `wide`, and then as for `Graded`
    rows of int32                      `digits`

An operation on a row may read and write on to the end of a vector of LANES numbers. A sign is 1.0 or -1.0.
"""

from __future__ import annotations

from typing import Any

from numba.core import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from ..._numerics.grades import Graded
from . import digits, float64, graded, limbs, wide


def _implementation(name: str, numbers: Any) -> Any:
    if isinstance(numbers, types.Array):
        modules = [digits]
    elif not isinstance(numbers, types.BaseNamedTuple):
        modules = [float64, limbs] if len(numbers) == 1 else [limbs]
    elif numbers.instance_class is Graded:
        modules = [graded, limbs]
    else:
        modules = [wide, graded, limbs]
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def _operation(name: str) -> Any:
    """A call straight to the chosen function. Numba's `overload` would compile a wrapper for each."""

    def operation(*arguments: Any) -> Any:
        raise TypeError(f"{name} exists in compiled code only")

    class Typing(AbstractTemplate):
        key = operation

        def generic(self, arguments: Any, keywords: Any) -> Any:
            function = types.Dispatcher(_implementation(name, arguments[0]))
            found = function.get_call_type(self.context, arguments, keywords)
            return found.return_type(*found.args)

    infer_global(operation, types.Function(Typing))

    @lower_builtin(operation, types.VarArg(types.Any))
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        compiled = _implementation(name, signature.args[0]).overloads[signature.args]
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, signature, arguments)

    return operation


# Single numbers.
read = _operation("read")  # (at) -> Wide
write = _operation("write")  # (at, float)
move = _operation("move")  # (to, source, sign): to = sign source
add = _operation("add")  # (to, source, sign): to += sign source
multiply = _operation("multiply")  # (to, a, b, sign, exponent): to = sign 2**exponent a b
add_product = _operation("add_product")  # (to, a, b, sign): to += sign a b
take_exponent = _operation("take_exponent")  # (at) -> e: divides the number by 2**e, which brings it near 1
recall = _operation("recall")  # (at) -> the float64 that `remember` left there
remember = _operation("remember")  # (at, float): uses a place to hold a plain float64

# Rows.
clear = _operation("clear")  # (at, count)
copy = _operation("copy")  # (to, source, count)
combine = _operation("combine")  # (to, a, sign of a, b, sign of b, count): to = ± a ± b
largest = _operation("largest")  # (at, count) -> its index and its size, OCTAVE log2|x| or NOTHING
exceeds = _operation("exceeds")  # (at, count, limit) -> whether any size is above a float64
divide = _operation("divide")  # (at, count, divisor); the two places after the divisor are scratch

# Fronts.
update_once = _operation("update_once")  # (front, count, u, v): add v[i] u[k] - u[i] v[k] to the first rows
update_row = _operation("update_row")  # (to, count, front, pivots, i): add the panel's part of row i
update_triangle = _operation("update_triangle")  # (front, count, pivots, control): add the panel to the first rows
# Gives each number an error of about 2**noise.exponent times its own size and those of its terms in `update_row`.
# Within the range of float64, it gets one of about UNDERFLOW_NOISE too.
perturb = _operation("perturb")  # (at, count, front, pivots, i, NOISE, scratch)
