"""A network that loses and gains units as it evolves."""

from collections.abc import Sequence

import numpy as np

from revoada._run.result import History
from revoada.plot._drawing import Axes, axes, fit_scale


def draw_stages(
    history: History, sizes: Sequence[int], ends: Sequence[tuple[int, float]], ax: Axes
) -> Axes:
    """`ends` has the evaluations and the loss at the end of each stage."""
    ax, (counts, losses) = axes(ax), np.transpose(ends)
    units = ax.twinx()
    units.stairs(sizes, [0, *counts], fill=True, color="0.88")
    units.set(ylabel="Units (shaded)", ylim=(0, 1.1 * max(sizes)))
    units.yaxis.get_major_locator().set_params(integer=True)
    ax.set(zorder=units.get_zorder() + 1, facecolor="none", xlabel="Evaluations", ylabel="Loss")
    ax.step(history.nfev, history.best, where="post", label="Best so far")
    changes = np.diff(sizes)
    for sign, marker, label in [(-1, "v", "A unit is dropped"), (1, "^", "A unit is added")]:
        if (stages := np.flatnonzero(changes == sign)).size:
            ax.plot(counts[stages], losses[stages], marker, color=f"C{2 + (sign < 0)}", label=label)
    fit_scale(ax, np.append(history.best, losses))
    ax.set_xlim(0, counts[-1])
    ax.legend(fontsize="small", loc="upper right")
    return ax
