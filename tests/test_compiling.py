"""The two ways to compile, calls to inner functions, and compiling in odd surroundings."""

import os

import numpy as np
import pytest
from processes import output, start

from nbising._jit import PLAIN, callable_from_python, helper, inlined, step, vectorised

KERNELS = """
import numpy as np
from nbising._jit import PLAIN, helper, kernel, step

@step
def square(x):
    return x * x

@helper
def squares(count):
    values = np.zeros(count, np.int64)
    for k in range(count):
        values[k] = square(k)
    return values

@kernel
def sum_of_squares(count):
    return squares(count).sum()
"""


@step
def double(x):
    return 2 * x


def double_each(values):
    for k in range(len(values)):
        values[k] = double(values[k])
    return len(values)


@pytest.mark.parametrize("decorator", [helper, step, vectorised, inlined])
def test_python_calls_an_inner_function_through_its_twin(decorator):
    values = np.array([1.5, -2.0])
    assert callable_from_python(decorator(double_each))(values) == 2
    assert values.tolist() == [3.0, -4.0]


@pytest.mark.skipif(PLAIN, reason="every function has a Python entry")
def test_calling_an_inner_function_is_an_error_that_names_the_way_out():
    with pytest.raises(TypeError, match=r"double can be called from compiled code only.*callable_from_python"):
        double(1)


def test_the_switch_lets_python_call_every_function():
    code = KERNELS + "print(PLAIN, square(3), squares(3), sum_of_squares(4))"
    assert output(start(code, NBISING_PLAIN_JIT="1")) == "True 9 [0 1 4] 14"


def test_a_numba_with_other_internals_gets_a_warning_and_plain_compilation():
    prologue = """
import warnings
from numba.core.compiler import CompileResult
del CompileResult._rebuild
with warnings.catch_warnings(record=True) as caught:
    import nbising
print(*[warning.category.__name__ for warning in caught if "CompileResult._rebuild" in str(warning.message)])
"""
    code = prologue + KERNELS + "print(PLAIN, sum_of_squares(4))"
    assert output(start(code, NBISING_PLAIN_JIT=None)).split() == ["RuntimeWarning", "True", "14"]


@pytest.mark.parametrize("plain", ["0", "1"])
def test_disabling_numba_affects_only_the_users_own_functions(plain):
    epilogue = """
import numba, os
os.environ["NUMBA_WARNINGS"] = "0"  # any change makes Numba read all its variables again
print(sum_of_squares(4), len(sum_of_squares.signatures), type(numba.njit(lambda: 0)).__name__)
"""
    assert output(start(KERNELS + epilogue, NUMBA_DISABLE_JIT="1", NBISING_PLAIN_JIT=plain)) == "14 1 function"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_while_another_thread_compiles_can_compile():
    epilogue = """
import logging, os, signal, threading

# The thread pauses inside the compiler until the fork has begun.
compiling, forking = threading.Event(), threading.Event()
logger = logging.getLogger("nbising.compile")
logger.setLevel("DEBUG")
logger.addFilter(lambda record: compiling.set() or forking.wait())
os.register_at_fork(before=forking.set)
threading.Thread(target=sum_of_squares, args=[4]).start()
compiling.wait()
child = os.fork()
if child == 0:
    signal.alarm(300)  # ends a child that hangs
    os._exit(sum_of_squares(np.int32(4)))
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""
    assert output(start(KERNELS + epilogue, NBISING_PLAIN_JIT=None)) == "14"


@pytest.mark.parametrize(("stream", "lines"), [("terminal", 1), ("notebook", 1), ("file", 0), ("None", 0)])
def test_compiling_is_announced_once_where_somebody_watches(stream, lines):
    epilogue = f"""
import io, sys
file = io.StringIO()
terminal = type("Terminal", (io.StringIO,), dict(isatty=lambda self: True))()
notebook = type("OutStream", (io.StringIO,), dict(__module__="ipykernel.iostream"))()
sys.stderr = {stream}
kernel(lambda: square(2))()
print("".join(each.getvalue() for each in (file, terminal, notebook)).count("compiling kernels"))
"""
    assert output(start(KERNELS + epilogue, NBISING_PLAIN_JIT=None)) == str(lines)


def test_ctrl_c_in_a_finaliser_is_not_lost_while_compiling():
    epilogue = """
import gc, logging, signal

class Interrupting:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
logger = logging.getLogger("nbising.compile")
logger.setLevel("DEBUG")
logger.addFilter(lambda record: Interrupting() is None)
try:
    sum_of_squares(4)
except KeyboardInterrupt:
    print("interrupted", len(sum_of_squares.signatures))
logger.filters.clear()
print(sum_of_squares(4), signal.getsignal(signal.SIGINT) is signal.default_int_handler, gc.isenabled())
"""
    assert output(start(KERNELS + epilogue, NBISING_PLAIN_JIT=None)) == "interrupted 0\n14 True True"


def test_answers_do_not_depend_on_memory_that_is_new_or_freed():
    """Numba frees an array before the last use of a record from it. Here glibc then overwrites it."""
    code = f"""
    import sys
    import numpy as np
    import nbising
    sys.path.insert(0, {os.path.dirname(__file__)!r})
    import graphs
    rng = np.random.default_rng(0)
    for edges in (graphs.mesh(300, rng), graphs.clique_sum(400, rng, largest=150), nbising.grid(20, 9, periodic=True)):
        model = nbising.Model(edges, rng.normal(size=len(edges)))
        print(model.marginals(given={{3: 1}}).magnetizations.tolist(), model.sample(2, rng=0).tolist())
        print(model.log_partition(), model.ground_state().energy)
    """
    usual = output(start(code, GLIBC_TUNABLES=None))
    assert output(start(code, GLIBC_TUNABLES="glibc.malloc.perturb=165:glibc.malloc.tcache_count=0")) == usual
