"""The order of a sweep, as a program of gates. It depends on the graph alone.

The sweep runs up and down the frontier like a plough, and sums over each spin that lies before a line, which then
moves on. To be summed, a spin is *carried* past its later neighbours' sites, and leaves new sites for those that have
none. In a planar graph those go where the spin was, in the order of the embedding, so that no edges cross; a spin may
then have several sites. In any other graph the frontier is sorted by height.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._graph.csr import NONE, Adjacency
from .._jit import Array, Record, inlined, lean_kernel, step

# A gate has four ports: two for its old sites, and two for its new ones. It may leave the second of each unused.
PORTS = 4
NEW = 2  # the first port of the new sites

GATE = np.dtype(
    [
        ("first", np.int32),  # the place of its first site on the frontier
        ("before", np.int32),  # sites that it takes, 1 or 2
        ("after", np.int32),  # and that it leaves
        ("carrier", np.int32),  # the port of the spin whose edges it applies
        ("is_summed", np.int32),  # whether that spin leaves the frontier for good
    ]
)
PORT = np.dtype(
    [
        ("spin", np.int32),  # NONE if it is unused; n is a dummy that stands before and after all others
        ("dart", np.int32),  # from the carried spin to this one, if the gate applies that edge; or else NONE
        ("is_entering", np.int32),  # whether this is the spin's first site
    ]
)

_COUNTS = np.dtype(
    [
        ("gates", np.int64),
        ("width", np.int64),  # sites in the planner's frontier
        ("unborn", np.int64),  # among them
        ("widest", np.int64),
        ("is_mirrored", np.int64),  # whether the planner's frontier runs against the program's
        ("is_full", np.int64),  # whether the gates or the sites have outgrown their room
    ]
)
_SITE = np.dtype(
    [
        ("spin", np.int32),
        ("anchor", np.int32),  # a dart of the spin, after which its later edges follow in the embedding
        ("dart", np.int32),  # from the carried spin, if that edge has yet to be applied; or else NONE
        ("is_unborn", np.int32),  # whether it only marks the place for a site that the carried spin will leave
    ]
)

# How far the line lies ahead, in layers, for a spin that leaves 0, 1, 2 or more new sites. Taking first those that keep
# the frontier taut makes a sweep over a mesh some hundred times more accurate: a bulge ties distant sites together.
_REACH = np.array([np.inf, 0.5, 0.25, 0.1])

# The stages of a spin.
_LATER = 0
_ENTERED = 1
_SUMMED = 2


class Program(NamedTuple):
    """Each gate takes a site that the one before it left, so the program can also be run backwards."""

    gates: Array  # GATE
    ports: Array  # (gates, PORTS) PORT
    widest: int  # sites on the frontier


class Course(NamedTuple):
    """What a sweep is to follow."""

    graph: Adjacency
    tails: Array  # (2m) the spin that each dart leaves
    following: Array  # (2m) the embedding; empty if the graph is not planar
    levels: Array  # (n) whole numbers that rise along the sweep, and from each component to the next
    sorted_levels: Array  # (n)
    heights: Array  # (n) across the sweep
    starts: Array  # (components, 2) the first spin of each, and its anchor


class _Planner(NamedTuple):
    """Its frontier always runs the way that the plough is going."""

    gates: Array
    ports: Array
    sites: Array  # _SITE; the last is scratch
    later_darts: Array  # (n) of the spin in hand
    stages: Array  # (n + 1)
    site_counts: Array  # (n + 1) of each spin
    counts: Array  # (1) _COUNTS


def plough(course: Course, most_gates: int, most_sites: int) -> Program | None:
    """The gates, without the moves between them. None if there would be too many."""
    n = len(course.levels)
    planner = _Planner(
        gates=np.empty(most_gates, GATE),
        ports=np.empty((most_gates, PORTS), PORT),
        sites=np.empty(most_sites + 1, _SITE),
        later_darts=np.empty(n, np.int32),
        stages=np.full(n + 1, _LATER, np.int8),
        site_counts=np.zeros(n + 1, np.int32),
        counts=np.zeros(1, _COUNTS),
    )
    _plough(planner, course)
    counts = planner.counts[0]
    if counts["is_full"]:
        return None
    return Program(planner.gates[: counts["gates"]], planner.ports[: counts["gates"]], int(counts["widest"]))


@inlined
def set_gate(gate: Record, first: int, before: int, after: int, carrier: int, is_summed: bool) -> None:
    gate.first = first
    gate.before = before
    gate.after = after
    gate.carrier = carrier
    gate.is_summed = is_summed


@inlined
def set_port(port: Record, spin: int, dart: int, is_entering: bool) -> None:
    port.spin = spin
    port.dart = dart
    port.is_entering = is_entering


@step
def shift_tail(values: Array, first: int, end: int, shift: int) -> None:
    """Move values[first:end] by -1, 0 or 1 places."""
    if shift > 0:
        for k in range(end, first, -1):
            values[k] = values[k - 1]
    elif shift < 0:
        for k in range(first, end):
            values[k - 1] = values[k]


@lean_kernel
def _plough(planner: _Planner, course: Course) -> None:
    n = len(course.levels)
    counts = planner.counts[0]
    sites = planner.sites
    _insert(planner, 0, n, NONE, NONE)
    sites[0].is_unborn = False
    counts.unborn = 0
    counts.widest = 1
    component = 0
    _queue_start(planner, course, component)
    _carry(planner, 0)

    summed = 0
    while summed < n and not counts.is_full:
        earliest = course.sorted_levels[n - 1]
        for place in range(counts.width):
            if _is_ready(planner, place):
                earliest = min(earliest, course.levels[sites[place].spin])
        width = counts.width

        summed_before = summed
        place = 0
        while place < counts.width and summed < n and not counts.is_full:
            spin = sites[place].spin
            reach = _REACH[min(_births(planner, course, place), len(_REACH) - 1)]
            line = course.sorted_levels[int(min(summed_before + reach * width, n - 1))]
            if course.levels[spin] > max(line, earliest) or not _is_ready(planner, place):
                place += 1
                continue
            if len(course.following):
                _queue_in_place(planner, course, place)
            else:
                _queue_by_height(planner, course, spin)
            if counts.width == 1:
                component += 1
                _queue_start(planner, course, component)
            place = _carry(planner, _site_of(planner, spin))
            summed += 1
        counts.is_full |= summed == summed_before

        for place in range(counts.width // 2):
            _swap(sites, place, counts.width - 1 - place)
        counts.is_mirrored ^= 1


@inlined
def _is_ready(planner: _Planner, place: int) -> bool:
    """A spin with two sites waits, since it would shut in those between. As no edges cross, some spin has only one."""
    return planner.site_counts[planner.sites[place].spin] == 1


@step
def _births(planner: _Planner, course: Course, place: int) -> int:
    """How many of the later neighbours of the spin at this place have no site beside it."""
    sites = planner.sites
    graph = course.graph
    behind = sites[place - 1].spin if place > 0 else NONE
    ahead = sites[place + 1].spin if place + 1 < planner.counts[0].width else NONE
    count = 0
    for k in range(graph.starts[sites[place].spin], graph.starts[sites[place].spin + 1]):
        spin = graph.heads[k]
        if len(course.following):
            count += planner.stages[spin] != _SUMMED and spin != behind and spin != ahead
        else:
            count += planner.stages[spin] == _LATER
    return count


@inlined
def _copy_site(to: Record, site: Record) -> None:
    to.spin = site.spin
    to.anchor = site.anchor
    to.dart = site.dart
    to.is_unborn = site.is_unborn


@step
def _swap(sites: Array, place: int, other: int) -> None:
    _copy_site(sites[-1], sites[place])
    _copy_site(sites[place], sites[other])
    _copy_site(sites[other], sites[-1])


@step
def _insert(planner: _Planner, place: int, spin: int, anchor: int, dart: int) -> None:
    """Mark the place of an unborn site."""
    counts = planner.counts[0]
    sites = planner.sites
    if counts.width == len(sites) - 1:
        counts.is_full = True
        return
    for k in range(counts.width, place, -1):
        _copy_site(sites[k], sites[k - 1])
    sites[place].spin = spin
    sites[place].anchor = anchor
    sites[place].dart = dart
    sites[place].is_unborn = True
    counts.width += 1
    counts.unborn += 1
    planner.site_counts[spin] += 1


@step
def _remove(planner: _Planner, place: int) -> None:
    counts = planner.counts[0]
    counts.width -= 1
    planner.site_counts[planner.sites[place].spin] -= 1
    for k in range(place, counts.width):
        _copy_site(planner.sites[k], planner.sites[k + 1])


@step
def _site_of(planner: _Planner, spin: int) -> int:
    """It must have one."""
    place = 0
    while planner.sites[place].spin != spin:
        place += 1
    return place


@step
def _queue_start(planner: _Planner, course: Course, component: int) -> None:
    """The last spin of a component leaves the first site of the next, or the dummy."""
    end = planner.counts[0].width
    if component < len(course.starts):
        _insert(planner, end, course.starts[component, 0], course.starts[component, 1], NONE)
    else:
        _insert(planner, end, len(course.levels), NONE, NONE)


@step
def _queue_in_place(planner: _Planner, course: Course, place: int) -> None:
    """Give each later edge an unborn site. The outermost two take the neighbouring sites, if those have their spins."""
    counts = planner.counts[0]
    sites = planner.sites
    own = sites[place].spin
    count = 0
    dart = sites[place].anchor
    for _ in range(course.graph.starts[own + 1] - course.graph.starts[own]):
        dart = course.following[dart]
        if planner.stages[course.tails[dart ^ 1]] != _SUMMED:
            planner.later_darts[count] = dart
            count += 1

    beyond = place + 1
    for k in range(count):
        dart = planner.later_darts[count - 1 - k if counts.is_mirrored else k]
        spin = course.tails[dart ^ 1]
        if k == 0 and place > 0 and sites[place - 1].spin == spin:
            sites[place - 1].dart = dart
        elif k == count - 1 and beyond < counts.width and sites[beyond].spin == spin:
            sites[beyond].dart = dart
        elif not counts.is_full:
            _insert(planner, beyond, spin, dart ^ 1, dart)
            beyond += 1


@step
def _queue_by_height(planner: _Planner, course: Course, own: int) -> None:
    """Give each later edge to the one site of its spin."""
    counts = planner.counts[0]
    upward = -1.0 if counts.is_mirrored else 1.0
    graph = course.graph
    for k in range(graph.starts[own], graph.starts[own + 1]):
        spin = graph.heads[k]
        if planner.stages[spin] == _ENTERED:
            planner.sites[_site_of(planner, spin)].dart = graph.darts[k]
        elif planner.stages[spin] == _LATER and not counts.is_full:
            place = 0
            height = upward * course.heights[spin]
            while place < counts.width and upward * course.heights[planner.sites[place].spin] < height:
                place += 1
            _insert(planner, place, spin, NONE, graph.darts[k])


@step
def _carry(planner: _Planner, place: int) -> int:
    """Sum over the spin whose site is at this place. Returns the first place that has changed."""
    counts = planner.counts[0]
    sites = planner.sites
    spin = sites[place].spin
    rearmost = place  # from here, the spin has only to go forwards
    end = place + 1  # beyond the last site that it must meet
    for other in range(counts.width):
        if sites[other].is_unborn:
            rearmost = min(rearmost, other)
        elif sites[other].dart != NONE:
            rearmost = min(rearmost, other + 1)
        if sites[other].is_unborn or sites[other].dart != NONE:
            end = max(end, other + 1)

    if end == place + 1:
        end = _go_back(planner, place, rearmost)
    else:
        _go_back(planner, place, rearmost)
    place = rearmost
    while not counts.is_full and not _try_last_gate(planner, place, end):
        if place > 0 and sites[place - 1].dart != NONE:
            _open_gate(planner, place - 1, place + 1, spin)
            _close_gate(planner, place - 1, place + 1, False)
        else:
            _open_gate(planner, place, place + 2, spin)
            _swap(sites, place, place + 1)
            _close_gate(planner, place, place + 2, False)
            place += 1
    planner.stages[spin] = _SUMMED

    # Two sites of one spin may now be neighbours.
    for place in range(min(end, counts.width - 1) - 1, max(rearmost - 2, 0) - 1, -1):
        if sites[place].spin == sites[place + 1].spin:
            _join(planner, place)
    return max(rearmost - 1, 0)


@step
def _go_back(planner: _Planner, place: int, rearmost: int) -> int:
    """Carry a spin backwards, with its edges on the way. Returns the end of the unborn sites that it has passed."""
    sites = planner.sites
    end = rearmost + 1
    for behind in range(place - 1, rearmost - 1, -1):
        if sites[behind].is_unborn:
            _swap(sites, behind, behind + 1)
            end = max(end, behind + 2)
        else:
            _open_gate(planner, behind, behind + 2, sites[behind + 1].spin)
            _swap(sites, behind, behind + 1)
            _close_gate(planner, behind, behind + 2, False)
    return end


@step
def _try_last_gate(planner: _Planner, place: int, end: int) -> bool:
    """Sum over the carried spin, if one gate can do all that is left: the sites up to `end`, and an edge behind it."""
    sites = planner.sites
    first = place
    if place > 0 and (sites[place - 1].dart != NONE or end == place + 1):
        first -= 1
    elif end == place + 1:
        end += 1  # a gate must leave a site
    if end - first > 3:
        return False
    before = 0
    for k in range(first, end):
        before += not sites[k].is_unborn
    if before > 2:
        return False

    _open_gate(planner, first, end, sites[place].spin)
    _remove(planner, place)
    _close_gate(planner, first, end - 1, True)
    return True


@step
def _join(planner: _Planner, place: int) -> None:
    """Make one site of two that have the same spin."""
    _open_gate(planner, place, place + 2, planner.sites[place].spin)
    _remove(planner, place + 1)
    _close_gate(planner, place, place + 1, False)


@step
def _open_gate(planner: _Planner, first: int, end: int, carried: int) -> None:
    """Begin a gate that takes the sites first:end, but for the unborn."""
    counts = planner.counts[0]
    gate = planner.gates[counts.gates]
    ports = planner.ports[counts.gates]
    for port in range(PORTS):
        set_port(ports[port], NONE, NONE, False)
    set_gate(gate, first, 0, 0, 0, False)
    for place in range(first):
        gate.first -= planner.sites[place].is_unborn
    for k in range(end - first):
        site = planner.sites[end - 1 - k if counts.is_mirrored else first + k]
        if not site.is_unborn:
            ports[gate.before].spin = site.spin
            if site.spin == carried:
                gate.carrier = gate.before
            gate.before += 1
    if counts.is_mirrored:
        gate.first = counts.width - counts.unborn - gate.first - gate.before


@step
def _close_gate(planner: _Planner, first: int, end: int, is_summed: bool) -> None:
    """End it with the sites that it leaves, which are born now and get their edges."""
    counts = planner.counts[0]
    gate = planner.gates[counts.gates]
    gate.after = end - first
    gate.is_summed = is_summed
    for k in range(end - first):
        site = planner.sites[end - 1 - k if counts.is_mirrored else first + k]
        is_entering = site.is_unborn != 0 and planner.stages[site.spin] == _LATER
        set_port(planner.ports[counts.gates, NEW + k], site.spin, site.dart, is_entering)
        if is_entering:
            planner.stages[site.spin] = _ENTERED
        counts.unborn -= site.is_unborn
        site.is_unborn = False
        site.dart = NONE
    counts.widest = max(counts.widest, counts.width)
    if counts.gates + 1 < len(planner.gates):
        counts.gates += 1
    else:
        counts.is_full = True
