"""What each command computes, and the table of commands. A function's docstring is its command's help."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._bounds.bound import BOUND_WIDTH, FAMILIES
from .._errors import IntractableError
from .._graph.lattice import grid_layout
from .._jit import Array
from .._model import estimates
from .._model.arguments import checked_workers
from .._model.results import Estimate, Marginals
from .compiling import compile_all
from .conditioning import conditional_bound
from .notes import in_command_words, note
from .options import GIVEN, MODEL, THERMAL, WORKERS, Invocation, Option
from .saving import Columns, aligned, as_csv, png


class Report(NamedTuple):
    record: dict[str, Any]  # for --json
    lines: Iterable[str]  # for people
    has_converged: bool = True


class Command(NamedTuple):
    run: Callable[[Invocation], Report]
    options: Sequence[Option]  # beside --json, which every command takes


def _numbers(values: ArrayLike) -> list[str]:
    return [repr(value) for value in np.ravel(values).tolist()]


def _line(heading: str, values: ArrayLike) -> str:
    return " ".join([heading, *_numbers(values)])


def _configurations(spins: Array) -> Iterator[str]:
    for index in np.ndindex(spins.shape[:-1]):
        yield " ".join(_numbers(spins[index]))


def logz(call: Invocation) -> Report:
    """log Z, one line for each beta"""
    log_z = call.model.log_partition(given=call.given, **call.running)
    return Report({"beta": call.options.beta, "log_partition": log_z}, _numbers(log_z))


def marginals(call: Invocation) -> Report:
    """log Z, each edge's correlation and each spin's magnetization, one column for each beta"""
    found = call.model.marginals(given=call.given, **call.running)
    return _with_means(call, found, [_line("logz", found.log_partition)])


def _with_means(call: Invocation, found: Marginals | Estimate, first_lines: list[str]) -> Report:
    labels = list(call.labels)
    edges = [[labels[u], labels[v]] for u, v in call.model.edges.tolist()]

    def lines() -> Iterator[str]:
        yield from first_lines
        for k, (u, v) in enumerate(edges):
            yield _line(f"correlation {u} {v}", found.correlations[..., k])
        for k, label in enumerate(labels):
            yield _line(f"magnetization {label}", found.magnetizations[..., k])

    return Report({"beta": call.options.beta, "edges": edges, "labels": labels, **found._asdict()}, lines())


def estimate(call: Invocation) -> Report:
    """approximate log Z, its error and the marginals of a flat but wide model; exits with 3 if it did not converge"""
    options = call.options
    found = estimates.estimate(
        call.model, tolerance=options.tolerance, max_bond=options.max_bond, given=call.given, **call.running
    )
    verdicts = " ".join("yes" if each else "no" for each in np.ravel(found.converged))
    first_lines = [_line("logz", found.log_partition), _line("error", found.error), f"converged {verdicts}"]
    report = _with_means(call, found, first_lines)
    for name in ("log_partition", "correlations", "magnetizations", "error"):
        values = report.record[name]
        report.record[name] = np.where(np.isfinite(values), values, None)
    return report._replace(has_converged=bool(np.all(found.converged)))


def density(call: Invocation) -> Report:
    """the exact number of configurations at each energy, one row for each level"""
    path = call.options.output
    if path is not None:
        check_output(path, (".csv",))
    found = call.model.density_of_states(given=call.given, **call.working)
    members, levels = np.nonzero(np.isfinite(found.log_counts).reshape(-1, max(len(found.energies), 1)))
    entries = members * len(found.energies) + levels
    columns = {
        "energy": _numbers(found.energies[levels]),
        "count": _numbers(found.counts.ravel()[entries]),
        "log_count": _numbers(found.log_counts.ravel()[entries]),
    }
    if found.counts.ndim > 1:
        columns = {"member": _numbers(members), **columns}
    return _as_table({"energies": found.energies, "counts": found.counts}, columns, path)


def _as_table(record: dict[str, Any], columns: Columns, path: Path | None) -> Report:
    if path is None:
        return Report(record, aligned(columns))
    path.write_text(as_csv(columns), encoding="ascii")
    return Report({**record, "output": str(path)}, [])


def thermodynamics(call: Invocation) -> Report:
    """log Z, the energy, the entropy and the heat capacity, one row for each beta"""
    options = call.options
    path = options.output
    if path is not None:
        check_output(path, (".csv",))
    found = call.model.thermodynamics(given=call.given, **call.running)
    record = {"beta": options.beta, **found._asdict()}

    shape = np.shape(found.energy)
    columns = {name: _numbers(np.broadcast_to(values, shape)) for name, values in record.items()}
    if call.model.couplings.ndim > 1 or call.model.fields.ndim > 1:
        batch = np.broadcast_shapes(call.model.couplings.shape[:-1], call.model.fields.shape[:-1])
        members = np.arange(math.prod(batch)).reshape(batch)
        columns = {"member": _numbers(np.broadcast_to(members, shape)), **columns}
    return _as_table(record, columns, path)


def sample(call: Invocation) -> Report:
    """exact samples, one line each, or saved as an array or a picture"""
    model = call.model
    options = call.options
    path = options.output
    layout = None
    if path is not None:
        check_output(path, (".npy", ".png"))
        if path.suffix.lower() == ".png":
            layout = grid_layout(model.n, model.edges, periodic=True)
            if layout is None or options.count < 1:
                raise ValueError("a picture needs a rectangular grid and at least one sample; save a .npy instead")

    spins = model.sample(options.count, rng=options.seed, given=call.given, **call.running)
    if path is None:
        return Report({"beta": options.beta, "labels": list(call.labels), "samples": spins}, _configurations(spins))
    with path.open("wb") as file:
        if layout is None:
            np.save(file, spins)
        else:
            file.write(png(spins.reshape(-1, model.n)[:, layout]))
    return Report({"beta": options.beta, "output": str(path)}, [])


def check_output(path: Path, suffixes: Sequence[str]) -> None:
    """Refuse a path before the work that would be saved there is done."""
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"--output is {path}, but must end in {' or '.join(suffixes)}")
    if not path.parent.is_dir():
        raise ValueError(f"--output is {path}, but there is no folder {path.parent}")


def ground(call: Invocation) -> Report:
    """the least energy and a configuration that has it; with --convention maxcut, also the cut"""
    model = call.model
    is_max_cut = call.reading.convention == "maxcut"
    if is_max_cut and model.fields.any():
        raise ValueError(
            "a max-cut graph has no rows `i i w`; use --convention qubo, biqmac-qubo or mqlib-qubo if the variables "
            "are 0 or 1, and --convention dimod if those rows are fields on spins"
        )
    energy, spins = model.ground_state(tolerance=call.options.tolerance, given=call.given, **call.working)
    figures = {"energy": energy}
    if is_max_cut:
        is_cut = spins[model.edges].prod(axis=1) < 0
        figures["cut"] = math.fsum(-model.couplings[is_cut]) or 0.0  # the weights are minus the couplings; no -0.0

    lines = []
    for name, values in figures.items():
        lines.append(" ".join([name, *(number.removesuffix(".0") for number in _numbers(values))]))
    lines += [f"spins {configuration}" for configuration in _configurations(spins)]
    return Report({**figures, "labels": list(call.labels), "spins": spins}, lines)


def bound(call: Invocation) -> Report:
    """an upper bound on log Z of any model, one line for each beta"""
    options = call.options
    width = BOUND_WIDTH if options.max_width is None else options.max_width
    found = conditional_bound(call.model, call.given, family=options.family, max_width=width, **call.running)
    if not np.all(found.converged):
        note("the optimiser had not converged; the value is an upper bound all the same")
    return Report({"beta": options.beta, "family": options.family, **found._asdict()}, _numbers(found.log_partition))


def info(call: Invocation) -> Report:
    """what the file holds, and whether and how the model is tractable"""
    model = call.model
    try:
        details = str(model.decomposition)
        is_tractable = True
    except IntractableError as error:
        details = in_command_words(str(error))
        is_tractable = False
    batch_axes = tuple(range(model.fields.ndim - 1))
    field_count = int(model.fields.any(axis=batch_axes).sum())
    facts = {"spins": model.n, "edges": len(model.edges), "fields": field_count, "offset": model.offset}

    lines = [f"{name}: {value}" for name, value in facts.items()]
    lines.append(f"tractable: {'yes' if is_tractable else 'no'}")
    lines.append(details)
    return Report({**facts, "tractable": is_tractable, "details": details}, lines)


def compile_kernels(call: Invocation) -> Report:
    """prepare all kernels now, so that no later call waits for the compiler"""
    processes = checked_workers(call.options.workers)
    assert isinstance(processes, int)
    reasons = compile_all(processes, progress=sys.stderr.isatty())
    for reason in reasons:
        note(f"some kernels were left out: {reason}")
    return Report({"left_out": reasons}, ["all other kernels are ready" if reasons else "all kernels are ready"])


_SAMPLE_OPTIONS = (
    Option("--count", type=int, default=1, help="samples for each beta (default 1)"),
    Option("--seed", type=int, help="for repeatable samples"),
    Option("--output", "-o", type=Path, help="a .npy file, or a .png if the graph is a grid"),
)
_ESTIMATE_OPTIONS = (
    Option("--tolerance", type=float, default=1e-6, help="the absolute error in log Z at which to stop (default 1e-6)"),
    Option("--max-bond", type=int, default=64, help="the largest bond (default 64)"),
)
_TABLE = Option("--output", "-o", type=Path, help="a .csv file")
_TOLERANCE = Option("--tolerance", type=float, default=0.0, help="the energy may lie this far above the least")
_PROCESSES = Option("--workers", type=int, help="processes (default: one per core)")
_FAMILY = Option("--family", choices=FAMILIES, default="auto", help="the spanning graphs (default auto)")

COMMANDS = {
    "logz": Command(logz, [*MODEL, *GIVEN, *THERMAL]),
    "marginals": Command(marginals, [*MODEL, *GIVEN, *THERMAL]),
    "thermodynamics": Command(thermodynamics, [*MODEL, *GIVEN, *THERMAL, _TABLE]),
    "density": Command(density, [*MODEL, *GIVEN, WORKERS, _TABLE]),
    "sample": Command(sample, [*MODEL, *GIVEN, *THERMAL, *_SAMPLE_OPTIONS]),
    "ground": Command(ground, [*MODEL, *GIVEN, WORKERS, _TOLERANCE]),
    "estimate": Command(estimate, [*MODEL, *GIVEN, *THERMAL, *_ESTIMATE_OPTIONS]),
    "bound": Command(bound, [*MODEL, *GIVEN, *THERMAL, _FAMILY]),
    "info": Command(info, MODEL),
    "compile": Command(compile_kernels, [_PROCESSES]),
}
