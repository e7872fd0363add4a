"""The beginning and the end of any pass: setting its noise, and keeping its answers if they are the best yet."""

from __future__ import annotations

import math

from ..._interface import Tasks
from ..._jit import Array, step
from ..._numerics.scalars import Sum, difference
from ..precision import Standard, judge, leeway, needs_underflow_noise
from ..states.workspace import Workspace


@step
def begin_pass(work: Workspace, standard: Standard, evidence: Array, t: int) -> None:
    """Prepare one thread's workspace for task t."""
    for wire in range(len(work.twisted)):
        work.twisted[wire] = 0
    noise = work.noise[0]
    noise.exponent = standard.noise
    noise.salt = standard.salt
    noise.twist = 0
    noise.underflow = needs_underflow_noise(standard, evidence[t])
    diagnostics = work.diagnostics[0]
    diagnostics.smallest = 0.0
    diagnostics.cancelled = 0.0
    diagnostics.drift = 0.0
    diagnostics.vanished = 0


@step
def end_pass(
    diagnostics: Array, standard: Standard, evidence: Array, tasks: Tasks, t: int, log_z: Sum, moments: Array
) -> bool:
    """Judge a pass by its log Z and its moments, of which there may be none. Returns whether it is believed."""
    task = tasks.records[t]
    own = evidence[t]
    stored = tasks.moments[task.first_moment : task.first_moment + len(moments)]
    gap = abs(difference(log_z, Sum(tasks.log_weights.high[t], tasks.log_weights.low[t])))
    gap /= leeway(standard, task)
    total = log_z.high
    for k in range(len(moments)):
        gap = max(gap, abs(moments[k] - stored[k]))
        total += moments[k]
    was_believed = own.is_believed
    is_believed = judge(standard, own, diagnostics[0], gap, math.isfinite(total))
    if not (was_believed or standard.only_tests):
        tasks.log_weights.high[t] = log_z.high
        tasks.log_weights.low[t] = log_z.low
        for k in range(len(moments)):
            stored[k] = moments[k]
    if task.may_be_rough and not is_believed:
        task.is_rough = True
        is_believed = True
    own.is_believed = was_believed or is_believed
    return is_believed
