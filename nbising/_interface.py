"""All that the tree and a piece solver know of each other.

A solver sees simple graphs whose vertex 0 is pinned to +1, and is handed batches of tasks on them, with room for the
answers. Kernels on both sides read the same flat arrays. It never sees the tree.
"""

from __future__ import annotations

import abc
import enum
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._jit import Array
from ._numerics.scalars import Sums
from ._threads.workers import Workers


class PieceGraphs(NamedTuple):
    """Connected simple graphs, end to end. Each numbers its own vertices, and its navel is contracted into vertex 0."""

    sizes: Array  # (pieces) vertices
    navel_sizes: Array  # (pieces) vertices that became vertex 0
    edge_starts: Array  # (pieces + 1) into `edges`
    edges: Array  # (edges, 2) int32
    triple_starts: Array  # (pieces + 1) into `triples`
    triples: Array  # (triples, 4) int32: three vertices whose mean product is wanted, and the last two's edge

    @property
    def full_sizes(self) -> Array:
        """The vertices of each piece before its navel was contracted."""
        return self.sizes + self.navel_sizes - 1

    def edge_rows(self, piece: int) -> slice:
        return slice(int(self.edge_starts[piece]), int(self.edge_starts[piece + 1]))

    def edges_of(self, piece: int) -> Array:
        return self.edges[self.edge_rows(piece)]

    def edge_spans(self, pieces: Array) -> Array:
        """For each of these pieces, its first row of `edges` and the row after its last."""
        return np.column_stack([self.edge_starts[pieces], self.edge_starts[pieces + 1]])

    def triple_spans(self, pieces: Array) -> Array:
        return np.column_stack([self.triple_starts[pieces], self.triple_starts[pieces + 1]])

    def alone(self, piece: int) -> PieceGraphs:
        """One piece, as piece 0."""
        return self._replace(
            sizes=self.sizes[piece : piece + 1],
            navel_sizes=self.navel_sizes[piece : piece + 1],
            edge_starts=self.edge_starts[piece : piece + 2],
            triple_starts=self.triple_starts[piece : piece + 2],
        )


def lone_graph(n: int, edges: Array) -> PieceGraphs:
    """A graph that is not of the tree, as piece 0."""
    return PieceGraphs(
        sizes=np.array([n]),
        navel_sizes=np.array([1]),
        edge_starts=np.array([0, len(edges)]),
        edges=edges,
        triple_starts=np.array([0, 0]),
        triples=np.empty((0, 4), np.int32),
    )


class Question(enum.Enum):
    """What a batch of tasks asks. The value names it on a progress bar."""

    LOG_Z = "log Z"  # fill `log_weights`
    MOMENTS = "marginals"  # fill `log_weights` and `moments`
    SAMPLES = "sample"  # fill `log_weights`, and for each key a row of `spins` that depends on no other key
    GROUND_STATE = "ground state"  # fill a task's row of `spins` if it has a key, or else its largest log weight


# The fields of a task that change what the right answer is, unless they are zero. See `PieceSolver.honours`.
REQUESTS = [
    ("source", np.int64),  # the means of the vertices and the triples are of their products with this vertex's spin
    ("wants_odd", np.bool_),  # those means are wanted, besides those of the edges
]

# One piece with one set of couplings. Weights are exp(Σ J x_u x_v), with x = +1 at vertex 0.
TASK = np.dtype(
    [
        ("piece", np.int64),
        # Its rows of the arrays in `Tasks`.
        ("first_coupling", np.int64),
        ("end_coupling", np.int64),
        ("first_moment", np.int64),  # the means of its edges, then of its vertices, then of its triples
        ("end_moment", np.int64),
        ("first_key", np.int64),
        ("end_key", np.int64),
        ("first_spin", np.int64),  # one row of its vertices for each key
        ("end_spin", np.int64),
        ("first_triple", np.int64),  # into `PieceGraphs.triples`
        ("end_triple", np.int64),
        *REQUESTS,
        # How accurately. A solver may always give more.
        ("allowance", np.float64),  # the rounding error that may fall on a log weight
        ("may_be_rough", np.bool_),  # Z need only be right next to that of the same piece as a ferromagnet
        ("is_rough", np.bool_),  # set by a solver that made use of that
        # The tree's own notes.
        ("member", np.int64),  # of the batch
        ("condition", np.int64),  # on the navel
        ("even_weight", np.float64),  # with which the moments count
        ("odd_weight", np.float64),
    ],
    align=True,
)


class Tasks(NamedTuple):
    records: Array  # TASK
    couplings: Sums  # on the pieces' edges
    log_weights: Sums  # (tasks) an answer: log Z, or the largest log weight
    moments: Array  # an answer
    keys: Array  # one for each sample, which it fixes
    sample_numbers: Array  # the tree's note of which sample each key belongs to
    spins: Array  # int8; an answer


class TaskRoom(NamedTuple):
    """The lengths of the arrays in `Tasks`."""

    tasks: int
    couplings: int
    moments: int = 0
    keys: int = 0
    spins: int = 0


class Settings(NamedTuple):
    """How much effort a call spends on its tasks. A solver may ignore any of it, and still be right."""

    draft: bool = False  # whether a few correct digits are enough, as for steering an optimiser
    tolerance: float = 0.0  # how far above the least energy the ground state of each task may lie
    may_cool: bool = True  # whether its proof may make passes at low temperatures, or must do with matching
    batch: int = 1  # members of the whole call, so that no route depends on how it is shared out
    first_bits: float = 0.0  # a guess at the precision needed, below which none is tried
    before_pass: Callable[[int], None] | None = None  # is told the bits of each pass, and may refuse it by raising


def allocate_tasks(room: TaskRoom) -> Tasks:
    return Tasks(
        np.zeros(room.tasks, TASK),
        Sums(np.empty(room.couplings), np.empty(room.couplings)),
        Sums(np.empty(room.tasks), np.empty(room.tasks)),
        np.zeros(room.moments),
        np.empty(room.keys, np.int64),
        np.empty(room.keys, np.int64),
        np.empty(room.spins, np.int8),
    )


def lone_task(
    piece: int, couplings: Array, n: int, *, key: int | None = None, wants_moments: bool = False, allowance: float = 0.0
) -> Tasks:
    """One task that is not of the tree, on a piece of n vertices. With a key, it asks for a configuration."""
    keys = 0 if key is None else 1
    room = TaskRoom(1, len(couplings), moments=len(couplings) + n if wants_moments else 0, keys=keys, spins=keys * n)
    tasks = allocate_tasks(room)
    task = tasks.records[0]
    task["piece"] = piece
    task["end_coupling"] = room.couplings
    task["end_moment"] = room.moments
    task["end_key"] = room.keys
    task["end_spin"] = room.spins
    task["allowance"] = allowance
    tasks.couplings.high[:] = couplings
    tasks.couplings.low[:] = 0.0
    if key is not None:
        tasks.keys[0] = key
    return tasks


def couplings_of(tasks: Tasks, t: int) -> Sums:
    """A view of one task's couplings, for Python."""
    task = tasks.records[t]
    rows = slice(task["first_coupling"], task["end_coupling"])
    return Sums(tasks.couplings.high[rows], tasks.couplings.low[rows])


def set_apart(tasks: Tasks, t: int) -> Tasks:
    """Task t, for a solver that has its piece `alone`. The answers land in `tasks`.

    Earlier answers are wiped, so that none which was doubted can pass for the new solver's.
    """
    records = tasks.records[t : t + 1].copy()
    records["piece"] = 0
    log_weights = Sums(tasks.log_weights.high[t : t + 1], tasks.log_weights.low[t : t + 1])
    log_weights.high[:] = np.nan
    tasks.moments[records["first_moment"][0] : records["end_moment"][0]] = np.nan
    return tasks._replace(records=records, log_weights=log_weights)


def store_ground_state(tasks: Tasks, t: int, edges: Array, spins: Array) -> None:
    """Give task t this configuration, or its log weight if it has no key."""
    task = tasks.records[t]
    if task["end_key"] > task["first_key"]:
        tasks.spins[task["first_spin"] : task["end_spin"]] = spins
        return
    couplings = couplings_of(tasks, t)
    products = spins[edges].prod(1)
    terms = np.concatenate([couplings.high * products, couplings.low * products]).tolist()
    tasks.log_weights.high[t] = math.fsum(terms)
    tasks.log_weights.low[t] = math.fsum([*terms, -tasks.log_weights.high[t]])


class Unproven(Exception):
    """No ground state could be proven within the tolerance. The caller, who knows the whole model, words the error."""

    def __init__(self, piece: str, gap: float) -> None:
        super().__init__(piece, gap)  # so that an executor can send it back
        self.piece = piece  # in words
        self.gap = gap  # the tolerance that was reached


class PieceSolver(abc.ABC):
    """One way to solve pieces exactly. `answer` is the only way in, and threads may call it at once."""

    # The REQUESTS that it acts on. `answer` refuses a task with any other, so a new request is refused by every
    # solver until that has learnt it.
    honours: frozenset[str] = frozenset()
    takes_tolerance = False  # whether its ground states make use of `Settings.tolerance`, and may be `Unproven`
    shares_out_pieces = False  # whether threads can work on one task together
    thread_bytes = 0  # the memory that each thread needs, if it is enough to limit their number

    def answer(self, question: Question, tasks: Tasks, workers: Workers, settings: Settings) -> None:
        """Write the answers into `tasks`, to the promised accuracy, or raise `PrecisionError`.

        The tasks are on this solver's pieces, and do not depend on each other.
        """
        for request in unknown_requests(self.honours):
            if tasks.records[request].any():
                raise NotImplementedError(f"{type(self).__name__} was handed a task with `{request}`, which it ignores")
        self._answer(question, tasks, workers, settings)

    @abc.abstractmethod
    def _answer(self, question: Question, tasks: Tasks, workers: Workers, settings: Settings) -> None:
        """`answer`, for tasks that hold no request but those in `honours`."""


def unknown_requests(honoured: frozenset[str]) -> list[str]:
    return [name for name, _ in REQUESTS if name not in honoured]
