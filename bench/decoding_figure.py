"""Draws the picture of docs/decoding.md, and prints its counts: logical errors beside those of PyMatching."""

import sys
from pathlib import Path

import numpy as np
import pymatching
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import nbising

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from decoding_oracles import repetition_dem, surface_dem  # noqa: E402

SHOTS = 20_000
DISTANCES = (5, 9, 15)
CODES = {
    "Repetition code, circuit noise": (lambda d, p: repetition_dem(d, d, p), (0.03, 0.04, 0.05, 0.06)),
    "Rotated surface code, bit flips": (surface_dem, (0.07, 0.08, 0.09, 0.1, 0.11)),
}


def failures(dem):
    """Those of the exact decoder, and those of matching."""
    shots, flips, _ = dem.compile_sampler(seed=0).sample(SHOTS)
    decoders = (nbising.Decoder(dem), pymatching.Matching.from_detector_error_model(dem))
    return [int((decoder.decode_batch(shots) != flips).sum()) for decoder in decoders]


def draw():
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for panel, (title, (dem_for, noises)) in zip(figure.subplots(1, len(CODES)), CODES.items()):
        handles = []
        for distance in DISTANCES:
            counts = np.array([failures(dem_for(distance, p)) for p in noises])
            print(title, distance, dict(zip(noises, counts.tolist())))
            exact, matched = counts.T / SHOTS
            (line,) = panel.semilogy(noises, exact, "o-", markersize=4, label=f"distance {distance}")
            panel.semilogy(noises, matched, "x--", color=line.get_color())
            handles.append(line)
        handles.append(Line2D([], [], color="black", label="exact"))
        handles.append(Line2D([], [], color="black", linestyle="--", label="PyMatching"))
        panel.set(title=title, xlabel="p", ylabel="logical errors per shot", xticks=noises)
        panel.grid(alpha=0.3, which="both")
        panel.legend(handles=handles)
    figure.savefig(ROOT / "docs" / "images" / "decoding.png")


if __name__ == "__main__":
    draw()
