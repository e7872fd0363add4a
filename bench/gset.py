"""The proven maximum cuts of the Gset files in a folder, as a Markdown table.

    python bench/gset.py FOLDER [NAME ...]

Times are processor seconds on one thread, from the edges to the proof. The first run of an installation includes
compiling, so run it twice. A graph that no exact method here can solve is listed as such.
"""

import argparse
import math
import re
import time
from pathlib import Path

import nbising


def gset_files(folder, names):
    """The files G1, G2.txt and so on, in the order of their numbers; with names, only those."""
    paths = [path for path in folder.iterdir() if re.fullmatch(r"G\d+", path.stem)]
    missing = set(names) - {path.stem for path in paths}
    if missing or not paths:
        raise SystemExit(f"{folder} has no Gset file {', '.join(sorted(missing)) or 'such as G11.txt'}")
    return sorted((path for path in paths if not names or path.stem in names), key=lambda path: int(path.stem[1:]))


def proven_cut(model):
    try:
        spins = model.ground_state(workers=1).spins
    except nbising.IntractableError:
        return "intractable"
    except nbising.PrecisionError:
        return "out of reach"
    is_cut = spins[model.edges].prod(axis=1) < 0
    return f"{math.fsum(-model.couplings[is_cut]):.15g}"  # the weights are minus the couplings


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="such as G81; by default, all")
    options = parser.parse_args()
    if not options.folder.is_dir():
        parser.error(f"there is no folder {options.folder}")
    paths = gset_files(options.folder, options.names)
    print("| Graph | Vertices | Proven cut | Seconds |")
    print("|---|---|---|---|")
    for path in paths:
        model = nbising.read(path, convention="maxcut")
        start = time.process_time()
        cut = proven_cut(model)
        print(f"| {path.stem} | {model.n:,} | {cut} | {time.process_time() - start:.1f} |", flush=True)


if __name__ == "__main__":
    main()
