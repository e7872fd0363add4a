"""The product that kernels take from BLAS, and the limit on its threads."""

import contextlib
import os

import numpy as np
import pytest
from processes import output, start
from threadpoolctl import threadpool_info, threadpool_limits

import nbising
from nbising import Model
from nbising._jit import lean_kernel
from nbising._numerics import blas
from nbising._threads.blas_limit import one_blas_thread
from nbising._threads.workers import Workers


def thread_counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_product_of_blocks(rng):
    numbers = rng.integers(-9, 10, size=(20, 16)).astype(float)
    expected = numbers.copy()
    expected[:3, 2:7] += numbers[8:12, 1:4].T @ numbers[14:18, 6:11]
    multiply = lean_kernel(lambda flat: blas.add_product(flat, 2, 8 * 16 + 1, 14 * 16 + 6, 3, 5, 4, 16))
    multiply(numbers.ravel())
    assert np.array_equal(numbers, expected)


@pytest.mark.parametrize("width", [32, 64])
def test_sizes_reach_a_blas_with_integers_of_either_width(width):
    """A stand-in for `dgemm` reads its sizes as a library of that width would."""
    code = f"""
        import ctypes, numpy
        from llvmlite import binding
        from nbising._jit import lean_kernel
        from nbising._numerics import blas

        @ctypes.CFUNCTYPE(None, *[ctypes.POINTER(ctypes.c_int{width})] * 13)
        def dgemm(*arguments):
            print(*[arguments[k][0] for k in (2, 3, 4, 7, 9, 12)])

        binding.add_symbol(blas.DGEMM, ctypes.cast(dgemm, ctypes.c_void_p).value)
        lean_kernel(lambda flat: blas.add_product(flat, 0, 0, 0, 3, 5, 4, 16))(numpy.zeros(1))
    """
    assert output(start(code)) == "5 3 4 16 16 16"


@pytest.mark.parametrize("members", [1, 6])  # the limit is then set by the caller, or by a worker
def test_one_thread_during_a_call_and_the_users_count_after(monkeypatch, members):
    seen = []
    share_out = Workers.map

    def watched_map(workers, task, items, cost):
        if task.__module__.startswith("nbising._pfaffian"):
            seen.append(thread_counts())
        return share_out(workers, task, items, cost)

    monkeypatch.setattr(Workers, "map", watched_map)
    with threadpool_limits(2):
        Model(nbising.grid(256, 256, periodic=True), 0.4).log_partition(beta=np.ones(members), workers=2)
        assert thread_counts() == {2}
    assert set().union(*seen) == {1}


def test_the_last_of_overlapping_calls_lifts_the_limit():
    with threadpool_limits(3), contextlib.ExitStack() as later:
        with one_blas_thread():
            later.enter_context(one_blas_thread())
        assert thread_counts() == {1}
        later.close()
        assert thread_counts() == {3}


@pytest.mark.parametrize("limit", [1, 2])
def test_a_users_limit_that_ends_during_a_call_stays_ended(limit):
    with threadpool_limits(3):
        users_limit = threadpool_limits(limit)
        with one_blas_thread():
            users_limit.restore_original_limits()
        assert thread_counts() == {3}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_during_a_call_has_the_users_count():
    code = """
        import os
        from threadpoolctl import threadpool_info, threadpool_limits
        from nbising._threads.blas_limit import one_blas_thread

        def show():
            print(*{pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}, flush=True)

        threadpool_limits(3)
        with one_blas_thread():
            if os.fork() == 0:
                show()
                with one_blas_thread():
                    show()
                show()
                os._exit(0)
            os.wait()
            show()
    """
    assert output(start(code)).split() == ["3", "1", "3", "1"]
