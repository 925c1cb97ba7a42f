"""Integrating a system."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from revoada import _checks
from revoada._checks import Floats
from revoada._formula.derivatives import gradient
from revoada._formula.formula import check_names
from revoada._formula.graph import Graph
from revoada._formula.parser import parse
from revoada._formula.tape import compile_mapping
from revoada.observers._symbolic import as_text

if TYPE_CHECKING:
    from revoada.observers._system import System


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A row per time: the states, the outputs, and the `ye` and `u` that an observer takes."""

    t: Floats
    x: Floats
    y: Floats
    ye: Floats
    u: Floats


def simulate(system: "System", x0: ArrayLike, u: Any, t: ArrayLike) -> Trajectory:
    from scipy.integrate import solve_ivp

    times, start = _checks.finite_floats("t", t).copy(), _checks.finite_floats("x0", x0)
    if times.ndim != 1 or len(times) < 2 or np.any(np.diff(times) <= 0):
        raise ValueError("t must be at least two times, in rising order")
    inputs_at = _input_function(system, u)

    def rates(time: float, x: Floats) -> Floats:
        (values,) = system._rates(system._with_inputs(x, inputs_at(time)))
        if time == times[0] and not np.isfinite(values).all():
            raise ValueError(f"f is {values.tolist()} at the start: it must be finite")
        return np.asarray(values)

    with np.errstate(all="ignore"):
        solution = solve_ivp(
            rates,
            times[[0, -1]],
            start,
            "DOP853",
            times,
            rtol=1e-10,
            atol=1e-12,
            max_step=10 * np.diff(times).max(),
        )
    if not solution.success:
        raise ValueError(
            f"the state escapes or is undefined after t = {times[max(len(solution.t), 1) - 1]:g}"
        )
    x, inputs = solution.y.T.copy(), np.vstack([inputs_at(time) for time in times])
    ye = system.observe(x, inputs)
    return Trajectory(times, x, ye[:, :: len(system.states)].copy(), ye, inputs)


def _input_function(system: "System", u: Any) -> Callable[[float], Floats]:
    """Gives one row of all the `u_columns`."""
    if callable(u) and not hasattr(u, "free_symbols"):
        return lambda time: system._input_rows(_checks.finite_floats("u(t)", u(time)), 1)
    texts = [] if u is None else list(map(as_text, np.ravel(np.array(u, object))))
    if len(texts) != len(system.inputs):
        raise ValueError(f"u needs a number or a formula in t for each of {list(system.inputs)}")
    graph, chains = Graph(), []
    for text in texts:
        root, _, places = parse(text, graph)
        check_names(text, places, ["t"])
        chains.append([root])
    for index, order in system._derivatives:
        while len(chains[index]) <= order:
            chains[index] += gradient(graph, chains[index][-1], ["t"])
    nodes = [chain[0] for chain in chains] + [
        chains[index][order] for index, order in system._derivatives
    ]
    mapping = compile_mapping(graph, ["t"], nodes)
    return lambda time: mapping(np.array([[time]]))
