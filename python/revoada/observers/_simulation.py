"""Integrating a system."""

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from revoada._base import arrays, labels
from revoada._base.arrays import Floats
from revoada._formula.derivatives import gradient
from revoada._formula.graph import Graph
from revoada._formula.parser import parse
from revoada._formula.tape import compile_mapping
from revoada._model.formula import check_names
from revoada.observers._symbolic import as_text

_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A row per time: the states, the outputs, and the `ye` and `u` that an observer takes."""

    t: Floats
    x: Floats
    y: Floats
    ye: Floats
    u: Floats


def read_times(t: ArrayLike) -> Floats:
    times = arrays.finite_floats("t", t).copy()
    if times.ndim != 1 or len(times) < 2 or np.any(np.diff(times) <= 0):
        raise ValueError("t must be at least two times, in rising order")
    return times


def integrate(rates_at: Callable[[float, Floats], Floats], start: Floats, times: Floats) -> Floats:
    """The states, a row for each time."""
    first = _solve(rates_at, start, times, _TOLERANCE, math.inf)
    if not first.success:
        raise ValueError(
            f"the state escapes or is undefined after t = {times[max(len(first.t), 1) - 1]:g}"
        )
    sizes = np.abs(first.y).max(axis=1)
    small = (sizes > 0) & (sizes < 1e-3)
    if small.any():
        # States in small units need a tolerance of their own. One that is mere rounding could
        # never meet it, so the effort is limited.
        tolerances = _TOLERANCE * np.where(small, 1e3 * sizes, 1)
        with contextlib.suppress(_TooManySteps):
            second = _solve(rates_at, start, times, tolerances, 100 * first.nfev + 10_000)
            first = second if second.success else first
    return np.array(first.y.T, order="C")


class _TooManySteps(Exception):
    pass


def _solve(
    rates_at: Callable[[float, Floats], Floats],
    start: Floats,
    times: Floats,
    tolerance: float | Floats,
    most_calls: float,
) -> Any:
    from scipy.integrate import solve_ivp

    calls = itertools.count()

    def rates(time: float, x: Floats) -> Floats:
        if next(calls) > most_calls:
            raise _TooManySteps
        values = rates_at(time, x)
        if time == times[0] and not np.isfinite(values).all():
            raise ValueError(f"f is {values.tolist()} at the start: it must be finite")
        return values

    accuracy = {"rtol": 1e-10, "atol": tolerance, "max_step": 10 * np.diff(times).max()}
    with np.errstate(all="ignore"):
        return solve_ivp(rates, times[[0, -1]], start, "DOP853", times, **accuracy)


def written_inputs(
    u: Any, names: Sequence[str], derivatives: Sequence[tuple[int, int]]
) -> Callable[[float], Floats]:
    """From formulas in t to a row of the inputs and of their `derivatives`, by (input, order)."""
    u = labels.point_by_name("u", u, names)
    texts = [] if u is None else list(map(as_text, np.ravel(np.array(u, object))))
    if len(texts) != len(names):
        raise ValueError(f"u needs a number or a formula in t for each of {list(names)}")
    graph, chains = Graph(), []
    for text in texts:
        root, _, places = parse(text, graph)
        check_names(text, places, ["t"])
        chains.append([root])
    for index, order in derivatives:
        while len(chains[index]) <= order:
            chains[index] += gradient(graph, chains[index][-1], ["t"])
    nodes = [chain[0] for chain in chains] + [chains[index][order] for index, order in derivatives]
    mapping = compile_mapping(graph, ["t"], nodes)
    return lambda time: mapping(np.array([[time]]))
