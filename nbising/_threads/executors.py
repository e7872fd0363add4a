"""Sending jobs to a `concurrent.futures.Executor`, which may run them anywhere and may lose them.

An error that the task raises travels back as a value. So a future that fails or is cancelled always
speaks of the executor, such as a worker that died, and its job can be sent again.
"""

from __future__ import annotations

import concurrent.futures as futures
import contextlib
import itertools
import os
import queue
import traceback
import uuid
from collections.abc import Callable, Generator, Iterable
from typing import Any, NamedTuple

import numpy as np

from .._jit import Array
from .workers import CONTROL, GLANCE, Workers

Task = Callable[[Any, Workers, bool], Any]  # (job, workers, at_home) -> its result

IN_FLIGHT = 256  # jobs at an executor at one time
ATTEMPTS = 4  # for each job; there must be an end, since a job may itself be what kills the workers
_INTERPRETER = uuid.uuid4().hex  # a process number alone can recur on another machine


class _Ticket(NamedTuple):
    """Travels with one attempt at a job. No two are equal, so Dask cannot answer with an earlier failure."""

    sender: tuple[str, int]  # `_this_process()` there
    serial: int


class _Attempt(NamedTuple):
    """What the sender keeps of one attempt at a job."""

    number: int  # the job's place in the work
    job: Any
    failures: int  # of earlier attempts
    control: Array  # (1) CONTROL, which reaches the job only if it runs in this process


class _TaskError(NamedTuple):
    """An error that the task raised, with the text of its traceback, which pickling would lose."""

    error: Exception
    trace: str


class _RemoteTraceback(Exception):
    """Shows where an error arose in another process."""


_serials = itertools.count()
_wanted: dict[_Ticket, _Attempt] = {}  # the attempts of all calls in this process that are still waited for


def send_away(executor: futures.Executor, task: Task, work: Iterable[Any]) -> Generator[tuple[int, Any], None, None]:
    """Yield each job's number and `task(job, workers, at_home)`, as they arrive.

    `at_home` says whether the executor runs the job in the caller's own process. If so, `job` is the
    caller's own object, and `workers` is told to stop when this generator is closed or raises.
    At most IN_FLIGHT jobs are taken from `work` ahead of their results.
    """
    unsent = enumerate(work)
    in_flight: dict[futures.Future[Any], _Ticket] = {}
    arrivals: queue.SimpleQueue[futures.Future[Any]] = queue.SimpleQueue()
    tickets: set[_Ticket] = set()  # this call's part of `_wanted`

    def send(number: int, job: Any, failures: int) -> None:
        ticket = _Ticket(_this_process(), next(_serials))
        tickets.add(ticket)
        _wanted[ticket] = _Attempt(number, job, failures, np.zeros(1, CONTROL))
        future = executor.submit(_carry_out, task, job, ticket)
        in_flight[future] = ticket
        future.add_done_callback(arrivals.put)

    try:
        while True:
            for number, job in itertools.islice(unsent, IN_FLIGHT - len(in_flight)):
                send(number, job, failures=0)
            if not in_flight:
                return
            future = _next_of(arrivals)
            ticket = in_flight.pop(future)
            attempt = _wanted[ticket]
            _withdraw(ticket)
            tickets.remove(ticket)
            lost = future.cancelled() or future.exception() is not None
            if lost and attempt.failures + 1 < ATTEMPTS:
                send(attempt.number, attempt.job, attempt.failures + 1)
            else:
                yield attempt.number, _result_of(future)
    finally:
        for ticket in tickets:
            _withdraw(ticket)
        for future in in_flight:
            future.cancel()


def _this_process() -> tuple[str, int]:
    return _INTERPRETER, os.getpid()


def _next_of(arrivals: queue.SimpleQueue[futures.Future[Any]]) -> futures.Future[Any]:
    while True:
        with contextlib.suppress(queue.Empty):
            return arrivals.get(timeout=GLANCE)


def _withdraw(ticket: _Ticket) -> None:
    """In this process, stop the attempt if it is running, and keep it from starting if it is not."""
    attempt = _wanted.pop(ticket, None)
    if attempt is not None:
        attempt.control["stop"] = 1


def _result_of(future: futures.Future[Any]) -> Any:
    """The task's result. Raises the task's error, or the executor's."""
    result = future.result()
    if not isinstance(result, _TaskError):
        return result
    if result.error.__traceback__ is None:
        raise result.error from _RemoteTraceback(result.trace)
    raise result.error


def _carry_out(task: Task, job: Any, ticket: _Ticket) -> Any:
    """What the executor runs."""
    try:
        if ticket.sender != _this_process():
            return task(job, Workers(), False)
        attempt = _wanted.get(ticket)
        if attempt is None:
            raise futures.CancelledError
        # An executor may copy the job even within one process, and a copy would lack the job's analysis.
        workers = Workers(control=attempt.control)
        result = task(attempt.job, workers, True)
        workers.check()
        return result
    except Exception as error:
        return _TaskError(error, traceback.format_exc())
