"""How runs went, as plain arrays for studies to keep and for plots to draw."""

from typing import NamedTuple

import numpy as np

from revoada._base.arrays import Floats
from revoada._run.result import History

EVALUATIONS, BEST, DIVERSITY, VARIANCE = range(4)  # The rows of a trace.


class Traces(NamedTuple):
    """Runs on one problem."""

    by_method: dict[str, list[Floats]]
    problem: str = ""
    optimum: float | None = None
    of_fronts: bool = False  # Then a trace has only its end, and its value is the hypervolume.
    sign: float = 1.0  # -1 if the values are kept negated.


def full_trace(history: History, sign: float = 1.0) -> Floats:
    best = np.where(history.violation > 0, np.inf, sign * history.best)
    return np.array([history.nfev, best, history.diversity, history.variance], "<f8")
