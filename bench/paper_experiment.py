"""The paper's experiment: bounds on 15 x 15 grids with fields, against exact values.

    python bench/paper_experiment.py [--workers N] [--trials 100] [--methods PSG DSG ...]
    python bench/paper_experiment.py --check [--workers N] [--methods PSG DSG ...]

The first form appends results to a file as they arrive, so the same command resumes an interrupted run.
It ends by printing tables and drawing docs/images/bounds.png.

With --check, it runs the first tenth of the trials afresh, at each alpha that docs/bounds.md tabulates, and compares
them with that table. It keeps no results, draws nothing, and exits with status 1 if they disagree.
"""

import argparse
import itertools
import json
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

import numpy as np
from tqdm import tqdm

import nbising

HERE = Path(__file__).parent
SIDE = 15
ALPHAS = np.linspace(1, 3, 11)
TOLERANCE = 4e-5  # looser than the default, to keep 3,300 optimisations to about an hour of one core
METHODS = {
    "TRW": {"family": "trw"},
    "PSG start": {"family": "psg", "max_iterations": 0},
    "DSG start": {"family": "dsg", "max_iterations": 0},
    "PSG": {"family": "psg", "tolerance": TOLERANCE},
    "DSG": {"family": "dsg", "tolerance": TOLERANCE},
    "auto": {"family": "auto", "max_width": 8, "tolerance": TOLERANCE},
}
ERRORS = ("log Z per spin", "pairwise marginals", "central spin")
EXCESS = ERRORS.index("log Z per spin")
LEVEL = 0.01  # of every statistical test, after Bonferroni's correction
TRIALS = 100
PAGE = HERE.parent / "docs" / "bounds.md"


def instance(alpha_index, trial):
    """The authors' own draws."""
    draws = np.random.RandomState(100 * alpha_index + trial)
    edges = nbising.grid(SIDE, SIDE)
    alpha = ALPHAS[alpha_index]
    fields = draws.uniform(-0.5, 0.5, SIDE**2)
    return nbising.Model(edges, draws.uniform(-alpha, alpha, len(edges)), fields)


def run_trial(alpha_index, trial, methods):
    model = instance(alpha_index, trial)
    rows = []
    exact = model.marginals(workers=1)
    for method in methods:
        bound = nbising.upper_bound(model, workers=1, **METHODS[method])
        errors = (
            (bound.log_partition - exact.log_partition) / SIDE**2,
            abs(bound.correlations - exact.correlations).mean() / 2,
            abs(bound.magnetizations - exact.magnetizations)[SIDE**2 // 2] / 2,
        )
        rows.append({"key": [method, alpha_index, trial], "errors": errors, "converged": bound.converged})
    return rows


def read_results(path):
    """A last line that an interruption cut short is ignored, and so is run again."""
    lines = path.read_text().splitlines() if path.exists() else []
    return {tuple(row["key"]): row for row in (json.loads(line) for line in lines if line.endswith("}"))}


def run(path, methods, alpha_indices, trials, workers):
    """Each method's errors, of shape (alphas, trials, errors). Only what `path` lacks is computed."""
    done = read_results(path)
    todo = [(a, t, [m for m in methods if (m, a, t) not in done]) for t in range(trials) for a in alpha_indices]
    path.parent.mkdir(parents=True, exist_ok=True)
    pool = ProcessPoolExecutor(workers)
    try:
        with path.open("a") as file:
            pending = [pool.submit(run_trial, a, t, missing) for a, t, missing in todo if missing]
            for future in tqdm(as_completed(pending), total=len(pending), unit="model"):
                print("", *map(json.dumps, future.result()), sep="\n", file=file, flush=True)
    finally:
        pool.shutdown(cancel_futures=True)

    done = read_results(path)
    errors = {}
    for method in methods:
        rows = [done[method, a, t] for a in alpha_indices for t in range(trials)]
        errors[method] = np.reshape([row["errors"] for row in rows], (len(alpha_indices), trials, len(ERRORS)))
        excess = errors[method][..., EXCESS]
        print(
            f"{method}: {sum(row['converged'] for row in rows)} of {len(rows)} converged; "
            f"mean excess {excess.mean():.4f}, least {excess.min():.4f}"
        )
    return errors


def significant(errors, better, worse):
    """One-sided Wilcoxon tests for each alpha and error, with Bonferroni's correction for all 33."""
    from scipy.stats import wilcoxon

    p = wilcoxon(errors[worse] - errors[better], alternative="greater", axis=1).pvalue
    return p * p.size < LEVEL


def standard_error(values):
    return values.std(1, ddof=1) / np.sqrt(values.shape[1])


def print_tables(errors):
    for k, name in enumerate(ERRORS):
        print(f"\n{name}\n\n| alpha | " + " | ".join(errors) + " |\n" + "|---" * (len(errors) + 1) + "|")
        for a, alpha in enumerate(ALPHAS):
            cells = (f"{e[a, :, k].mean():.4f} ± {standard_error(e)[a, k]:.4f}" for e in errors.values())
            print(f"| {alpha:.1f} | " + " | ".join(cells) + " |")
    for better, worse in (("DSG", "PSG"), ("PSG", "DSG"), ("DSG start", "PSG start")):
        if better in errors and worse in errors:
            for name, wins in zip(ERRORS, significant(errors, better, worse).T):
                print(f"{better} beats {worse} on {name} at alpha", ALPHAS[wins].round(1).tolist())


def draw(errors, path):
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    figure = Figure(figsize=(12, 3.8), layout="constrained")
    colours = {"TRW": "C7", "PSG": "C0", "DSG": "C1", "auto": "C2"}
    for k, panel in enumerate(figure.subplots(1, 3)):
        for method, values in errors.items():
            style = {"color": colours[method.split()[0]], "linestyle": ":" if "start" in method else "-"}
            panel.errorbar(
                ALPHAS, values[..., k].mean(1), standard_error(values)[:, k], label=method, capsize=2, **style
            )
        if "PSG" in errors and "DSG" in errors:
            wins = significant(errors, "DSG", "PSG")[:, k]
            heights = 0.85 * errors["DSG"][wins, :, k].mean(1)
            panel.plot(ALPHAS[wins], heights, "k*", markersize=5, label="DSG beats PSG")
        panel.set(xlabel="alpha", title=f"Error in {ERRORS[k]}", yscale="log")
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_minor_formatter("")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside right center", frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def documented_table():
    """The table of docs/bounds.md, as a list of its cells under each heading in lower case."""
    lines = PAGE.read_text(encoding="utf-8").splitlines()
    start = next(k for k, line in enumerate(lines) if line.startswith("| alpha |"))
    table = itertools.takewhile(lambda line: line.startswith("|"), lines[start:])
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in table]
    return {heading.lower(): cells for heading, _rule, *cells in zip(*rows)}


def agrees(errors, table):
    """Print each mean excess beside the documented one, and say whether all agree.

    A mean agrees if it is within the table's rounding and some standard errors of this run: as many as leave a
    chance of LEVEL, by Student's t, that any disagrees by luck. No bound may lie below log Z.
    """
    from scipy.stats import t as student

    alphas = [*table["alpha"], "all"]  # the mean over all alphas shows a shift that is too small for any one
    means = len(errors) * len(alphas)
    faults = 0
    print("\n| method | alpha | documented | this run | standard errors apart | allowed | |\n" + "|---" * 7 + "|")
    for method, values in errors.items():
        cells = table[method.lower()]
        decimals = min(len(cell.partition(".")[2]) for cell in cells)
        rounding = 0.5 * 10.0**-decimals
        documented = np.array(cells, float)
        documented = np.append(documented, documented.mean())
        excess = values[..., EXCESS]
        excess = np.vstack([excess, excess.mean(axis=0)])
        allowed = student.isf(LEVEL / (2 * means), df=excess.shape[1] - 1)
        for alpha, expected, trials, error in zip(alphas, documented, excess, standard_error(excess)):
            apart = max(abs(trials.mean() - expected) - rounding, 0) / error
            if apart <= allowed and trials.min() >= 0:
                verdict = "agrees"
            else:
                verdict = "DISAGREES"
                faults += 1
            print(
                f"| {method} | {alpha} | {expected:.{decimals}f} | {trials.mean():.4f} ± {error:.4f} | "
                f"{apart:.1f} | {allowed:.1f} | {verdict} |"
            )
    print(f"\n{means - faults} of {means} means agree with docs/{PAGE.name}")
    return faults == 0


def check(methods, trials, workers):
    table = documented_table()
    alpha_indices = [int(abs(ALPHAS - float(alpha)).argmin()) for alpha in table["alpha"]]
    with tempfile.TemporaryDirectory() as folder:  # so that no result of older code can stand in
        errors = run(Path(folder) / "check.jsonl", methods, alpha_indices, trials, workers)
    return agrees(errors, table)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--workers", type=int, help="processes; by default one per core")
    parser.add_argument("--trials", type=int, help="for each alpha; by default 100, or 10 with --check")
    parser.add_argument("--check", action="store_true", help="compare a fresh run with the table of docs/bounds.md")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--results", type=Path, default=HERE / "results" / "paper.jsonl")
    parser.add_argument("--figure", type=Path, default=HERE.parent / "docs" / "images" / "bounds.png")
    options = parser.parse_args()
    if options.trials is not None and options.trials < 2:
        parser.error("--trials must be at least 2, for a standard error")
    if options.check:
        sys.exit(0 if check(options.methods, options.trials or TRIALS // 10, options.workers) else 1)
    errors = run(options.results, options.methods, range(len(ALPHAS)), options.trials or TRIALS, options.workers)
    print_tables(errors)
    draw(errors, options.figure)


if __name__ == "__main__":
    main()
