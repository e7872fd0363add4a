"""What the algorithm and every arithmetic agree on: fronts, sizes and noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._jit import Array

Numbers = Array | tuple[Array, ...]  # all the numbers of a pass; see the package's docstring

PANEL = 24  # pivots between two updates of a front
OCTAVE = 64  # a size is log2|x| in units of 1 / OCTAVE
NOTHING = -(2**60)  # the size of zero
UNDERFLOW_NOISE = 2.0**-1000  # 2**74 times the error of an underflow

# The errors that a pass makes on purpose, to find out how much its rounding errors matter.
NOISE = np.dtype(
    [
        ("exponent", np.float64),  # log2 of the relative error of each sum, or 0 for a pass without noise
        ("salt", np.int64),  # makes the errors of each attempt different
        ("twist", np.int64),  # and those of each twisted sum, or they would cancel in the mean
        ("key", np.int64),  # of the next errors; it depends on the place in the pass, but not on the thread
        ("is_graded", np.bool_),  # whether a sum may have cancelled in a part that `read` does not show
    ],
    align=True,
)


class Front(NamedTuple):
    """The lower triangle of a skew-symmetric matrix, less the updates that wait in its panel."""

    at: int  # entry (i, k) with k < i lies at `at + i * stride + k`
    stride: int
    panel: int  # rows u, v for each waiting pivot; entry (i, k) lacks v[i] u[k] - u[i] v[k]
    boundary: int  # this many variables come first and stay; the others are fully summed
