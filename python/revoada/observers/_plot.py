"""Estimates against the truth."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from revoada import _checks
from revoada._drawing import axes, plain


def plot_estimates(
    t: ArrayLike,
    estimates: ArrayLike,
    truth: ArrayLike | None = None,
    *,
    names: Sequence[str] = (),
    ax: Any = None,
) -> Any:
    """Draw each state's estimate over its true course. Returns the Axes."""
    times, found = _checks.floats("t", t), np.column_stack([_checks.floats("estimates", estimates)])
    true = None if truth is None else np.column_stack([_checks.floats("truth", truth)])
    if len(times) != len(found) or (true is not None and true.shape != found.shape):
        raise ValueError("t, estimates and truth must have the same samples and states")
    ax = axes(ax, (8, 4))
    for j, column in enumerate(found.T):
        name = plain(names[j]) if j < len(names) else f"x{j + 1}"
        if true is not None:
            ax.plot(times, true[:, j], color=f"C{j}", alpha=0.3, linewidth=5, label=name)
        ax.plot(times, column, color=f"C{j}", linewidth=1, label=f"{name}, estimated")
    ax.set(xlabel="Time", ylabel="State")
    ax.legend(ncols=min(found.shape[1], 4), fontsize="small")
    return ax
