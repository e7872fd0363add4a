"""Planning the sweeps of a graph: where each starts, which way it goes, and whether the graph is flat enough."""

from __future__ import annotations

import math

import numpy as np

from .._errors import IntractableError
from .._graph.csr import NONE, adjacency, filled
from .._graph.embedding import embed_all
from .._graph.surfaces.rotations import label_faces
from .._jit import Array, kernel
from .gates import GATE, NEW, PORT, PORTS, Course, Program, plough, set_gate, set_port, shift_tail
from .layout import Drawing, by_distances, by_springs

SIDES = 4

# A flat graph takes 1 to 5 gates for each spin. With far more, edges cross so often that no bond would do.
_GATES_PER_SPIN = 8
_SPARE_GATES = 3000  # so that any graph of a few dozen spins is swept
_WIDTH_PER_ROOT_SPIN = 16
_SPARE_WIDTH = 4096
_NEARLY_BEST = 1.2
_MUCH_LONGER = 3  # times the gates of the first program, from which the second axis is no use


def plan_sweeps(n: int, edges: Array) -> list[Program]:
    """A program from each of four sides of a simple graph. Raises `IntractableError`."""
    following = np.empty(edges.size, np.int32)
    if not embed_all(np.array([n]), np.array([[0, len(edges)]]), edges, following)[0]:
        following = following[:0]
    drawing = by_distances(n, edges)
    programs = _all_sides(edges, following, drawing)
    # A spin takes a gate for each later edge but one, if all goes well.
    if len(following) and _gates_in(programs) > SIDES * _NEARLY_BEST * max(n, len(edges) - n):
        other = _all_sides(edges, following, by_springs(edges, following, drawing.components))
        programs = min(programs, other, key=_gates_in)
    if not programs:
        raise IntractableError(
            f"the graph of {n:,} spins is not flat: no way was found to draw it in the plane with few crossings, so a "
            "sweep over it would not converge"
        )
    return programs


def _gates_in(programs: list[Program]) -> float:
    return sum(len(program.gates) for program in programs) or math.inf


def _all_sides(edges: Array, following: Array, drawing: Drawing) -> list[Program]:
    """A program from each side, or none. Where the second axis does not suit, the first serves again."""
    programs: list[Program] = []
    for points in (drawing.points, -drawing.points, drawing.points[:, ::-1], -drawing.points[:, ::-1]):
        program = _program(len(points), edges, following, drawing._replace(points=points))
        if len(programs) >= 2 and (program is None or len(program.gates) > _MUCH_LONGER * len(programs[0].gates)):
            program = programs[-2]
        if program is None:
            return []
        programs.append(program)
    return programs


def _program(n: int, edges: Array, following: Array, drawing: Drawing) -> Program | None:
    x, y = drawing.points.T
    order = np.lexsort((y, x, drawing.components))
    is_new_level = np.append(True, (np.diff(x[order]) != 0) | (np.diff(drawing.components[order]) != 0))
    sorted_levels = is_new_level.cumsum()[:n]
    levels = np.empty(n, np.int64)
    levels[order] = sorted_levels
    starts = _starts(edges, following, drawing, order)
    course = Course(
        adjacency(n, edges), edges.ravel(), following, levels, sorted_levels, np.ascontiguousarray(y), starts
    )

    most_gates = _GATES_PER_SPIN * n + _SPARE_GATES
    planned = plough(course, most_gates, most_sites=_WIDTH_PER_ROOT_SPIN * math.isqrt(n) + _SPARE_WIDTH)
    if planned is None:
        return None
    roomy = Program(np.empty(most_gates, GATE), np.empty((most_gates, PORTS), PORT), planned.widest)
    count = _add_moves(planned, n, roomy)
    if count == most_gates:
        return None
    return roomy._replace(gates=roomy.gates[:count].copy(), ports=roomy.ports[:count].copy())


def _starts(edges: Array, following: Array, drawing: Drawing, order: Array) -> Array:
    """Each component starts at its earliest spin. If it is embedded, that is the earliest on its outer face."""
    _, firsts = np.unique(drawing.components[order], return_index=True)
    starts = np.column_stack([order[firsts], np.full(len(firsts), NONE)])
    if not len(following):
        return starts
    tails = edges.ravel()
    faces, count = label_faces(following)
    # The outer face is the one that reaches furthest.
    lowest = np.full((count, 2), np.inf)
    highest = np.full((count, 2), -np.inf)
    np.minimum.at(lowest, faces, drawing.points[tails])
    np.maximum.at(highest, faces, drawing.points[tails])
    reach = (highest - lowest).sum(1)
    darts = np.lexsort((np.argsort(order)[tails], faces, -reach[faces], drawing.components[tails]))
    components, firsts = np.unique(drawing.components[tails[darts]], return_index=True)
    starts[components] = np.column_stack([tails[darts[firsts]], darts[firsts]])
    return starts


@kernel
def _add_moves(planned: Program, dummy: int, program: Program) -> int:
    """Copy the gates, with identities between any two that share no site. Returns their number, or that of the room."""
    spins = filled(planned.widest + 1, dummy)  # on the frontier
    width = 1
    count = 0
    first = 0  # the sites that the latest gate left
    end = 1
    for g in range(len(planned.gates)):
        gate = planned.gates[g]
        while count < len(program.gates) and (gate.first >= end or gate.first + gate.before <= first):
            first = end - 1 if gate.first >= end else first - 1
            end = first + 2
            set_gate(program.gates[count], first, 2, 2, 0, False)
            for port in range(PORTS):
                set_port(program.ports[count, port], spins[first + port % NEW], NONE, False)
            count += 1
        if count == len(program.gates):
            break
        set_gate(program.gates[count], gate.first, gate.before, gate.after, gate.carrier, gate.is_summed != 0)
        for port in range(PORTS):
            old = planned.ports[g, port]
            set_port(program.ports[count, port], old.spin, old.dart, old.is_entering != 0)
        count += 1

        first = gate.first
        end = first + gate.after
        shift_tail(spins, first + gate.before, width, gate.after - gate.before)
        width += gate.after - gate.before
        for k in range(gate.after):
            spins[first + k] = planned.ports[g, NEW + k].spin
    return count
