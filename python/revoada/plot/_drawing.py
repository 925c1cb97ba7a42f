"""What the plots share."""

from typing import Any

import numpy as np

from revoada._base.arrays import Floats
from revoada._base.extras import require
from revoada._display.tables import printable

Axes = Any


def axes(ax: Axes, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    if ax is not None:
        return ax
    return require("matplotlib.pyplot").subplots(figsize=size, layout="constrained")[1]


def plain(text: str, most: int = 60) -> str:
    """Matplotlib would read dollars as mathematics, and hide a label that begins with _."""
    text = printable(text)
    text = (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def fit_scale(ax: Axes, values: Floats) -> None:
    """Logarithmic if the values span decades, with a linear stretch where they reach zero."""
    finite = values[np.isfinite(values)]
    sizes = np.abs(finite[finite != 0])
    if len(sizes) == 0 or sizes.max() < 100 * sizes.min() or finite.max() <= -finite.min():
        return
    if finite.min() > 0:
        ax.set_yscale("log")
        return
    if finite.min() < -1e-6 * np.median(sizes):  # Such as an energy: what matters lies below zero.
        ax.set_yscale(
            "symlog", linthresh=-finite.min(), linscale=np.log10(1 - sizes.max() / finite.min())
        )
        ax.set_ylim(1.1 * finite.min(), 2 * sizes.max())
        low = float(f"{0.95 * finite.min():.2g}")
        ticks = [low, low / 2, 0, -low, float(f"{sizes.max():.0e}")]
        ax.set_yticks(ticks, [f"{x:g}" for x in ticks])
        return
    decades = np.log10(sizes.max()) - np.log10(sizes.min())
    threshold = 10 ** np.floor(np.log10(max(sizes.min(), 1e-250 * sizes.max(), 1e-300)))
    ax.set_yscale("symlog", linthresh=threshold, linscale=max(1, min(decades, 250) / 10))
    ax.yaxis.get_major_locator().set_params(numticks=7)
    if finite.min() == 0:
        ax.set_ylim(-0.3 * threshold, 10 * sizes.max())


def legend_beside(ax: Axes, lines: Any) -> None:
    """Outside the axes, where it covers no curve however many there are."""
    named = [line for line in lines if not line.get_label().startswith("_")]
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": -(-len(named) // 20)}
    ax.legend(handles=named, fontsize="small", frameon=False, labelspacing=0.25, **place)
