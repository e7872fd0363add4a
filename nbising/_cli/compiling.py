"""Filling the kernel cache ahead of time.

The rehearsals compile all that float64 needs. No small model is sure to climb to every other arithmetic, so those
are compiled without being run: each kernel that took a workspace is compiled again for the other workspaces.
"""

from __future__ import annotations

import contextlib
import functools
import io
import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from .._jit import PLAIN, cache
from .._jit.names import SEPARATOR, is_ours
from .._pfaffian.pieces import FLOAT64
from .._pfaffian.precision import LADDER
from .._pfaffian.states.workspace import Needs, NumberFormat, Room, allocate_workspaces
from .._threads.workers import CONTROL
from .rehearsals import REHEARSALS

Step = Callable[[], None]
Signature = tuple[Any, ...]  # Numba's types of the arguments

_PROBE = SEPARATOR.join(["probe", "of", "writing"])  # a name of the store's form


def compile_all(processes: int, progress: bool) -> list[str]:
    """Compile whatever is not in the cache yet. Returns the reasons for which parts were left out."""
    from tqdm import tqdm

    _check_cache()
    # The second round starts from the first one's kernels, which it then finds in the cache.
    precisions = [functools.partial(_compile_for, number_format) for number_format in raised_formats()]
    rounds: list[Sequence[Step]] = [REHEARSALS, precisions]
    reasons = set()
    total = sum(map(len, rounds))
    with tqdm(total=total, desc="compile", bar_format="{l_bar}{bar}| {elapsed}", disable=not progress) as bar:
        for steps in rounds:
            for reason in _run(steps, min(processes, len(steps))):
                bar.update()
                if reason is not None:
                    reasons.add(reason)
    return sorted(reasons)


def _check_cache() -> None:
    if PLAIN:
        raise ValueError("kernels that plain numba.njit compiles are not kept, so there is nothing to prepare")
    cache.write(_PROBE, b"")
    if cache.read(_PROBE) is None:
        raise OSError("no folder for compiled kernels can be written; set NUMBA_CACHE_DIR to one that can")


def _run(steps: Sequence[Step], processes: int) -> Iterator[str | None]:
    if processes == 1:
        yield from map(_attempt, steps)
        return
    pool = futures.ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
    try:
        for outcome in futures.as_completed([pool.submit(_attempt, step) for step in steps]):
            yield outcome.result()
    except futures.BrokenExecutor:
        raise OSError("a compiling process was ended, perhaps for lack of memory; try again with --workers 1") from None
    except BaseException:
        # A step cannot be stopped, and may take minutes. What it has finished is in the cache.
        for child in multiprocessing.active_children():
            child.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _attempt(step: Step) -> str | None:
    """Why the step was left out, if it was. The usual notice of compiling would tear the bar."""
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            step()
    except ImportError as error:
        return str(error)
    return None


def _compile_for(number_format: NumberFormat) -> None:
    for rehearsal in REHEARSALS:
        _attempt(rehearsal)
    for kernel, signature in specialisations(number_format):
        kernel.compile(signature)


def raised_formats() -> list[NumberFormat]:
    """A format of the ladder for each type of workspace beyond float64."""
    formats = {_workspace_type(rung.number_format): rung.number_format for rung in LADDER if rung.bits > FLOAT64.bits}
    return sorted(formats.values(), reverse=True)  # the most limbs take longest


def specialisations(number_format: NumberFormat) -> list[tuple[Any, Signature]]:
    """Each call of a kernel that this process has made in float64, with its types in another format."""
    plain = _workspace_type(FLOAT64)
    raised = _workspace_type(number_format)

    def retyped(argument: Any) -> Any:
        if argument == plain:
            return raised
        if isinstance(argument, numba.types.Tuple):  # as for a kernel that takes *arguments
            return type(argument)([retyped(member) for member in argument])
        return argument

    found = []
    for kernel in kernels():
        for signature in kernel.signatures:
            raised_signature = tuple(map(retyped, signature))
            if raised_signature != signature:
                found.append((kernel, raised_signature))
    return found


def kernels() -> list[Any]:
    """The compiled functions that Python can call, in the package's imported modules."""
    found = []
    for name, module in list(sys.modules.items()):
        if is_ours(name):
            found += [value for value in vars(module).values() if is_jitted(value) and value.options.python_entry]
    return list(dict.fromkeys(found))


def _workspace_type(number_format: NumberFormat) -> Any:
    room = Room()
    needs = Needs(room, room, room, room, room, totals=0, widest=0, regions=0, wires=0, strings=0)
    (work,) = allocate_workspaces(needs, number_format, [np.zeros(1, CONTROL)])
    return numba.typeof(work)
