"""A folded chain."""

import numpy as np

from revoada._base.arrays import Floats
from revoada._base.extras import require
from revoada.plot._drawing import Axes, axes


def draw_fold(places: Floats, sequence: str, energy: float, ax: Axes) -> Axes:
    is_a = np.array(list(sequence)) == "A"
    if ax is None and places.shape[1] == 3:
        figure = require("matplotlib.pyplot").figure(figsize=(6, 5.5), layout="constrained")
        ax = figure.add_subplot(projection="3d")
    ax = axes(ax, (6, 5))
    ax.plot(*places.T, color="0.45", linewidth=2, zorder=1)
    size = min(260, 7000 / len(places))
    for chosen, colour, label in [(is_a, "#1f3a5f", "A, hydrophobic"), (~is_a, "#f2c879", "B")]:
        ax.scatter(*places[chosen].T, s=size, color=colour, edgecolor="0.2", label=label, zorder=2)
    ax.set(title=f"{len(places)} monomers, energy {energy:.4f}", aspect="equal")
    ax.set_axis_off()
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=2, frameon=False, markerscale=0.7
    )
    return ax
