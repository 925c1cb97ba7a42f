"""From whatever a user passes as `fun` and `constraints` to an objective of the core."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from revoada import _core
from revoada._base import checks
from revoada._model import returns
from revoada._model.compiled import compiled_objective, is_compiled
from revoada._model.constraints import constraint_objectives, read_constraints
from revoada._model.formula import Formula, in_order, read_names
from revoada._model.problem import NativeProblem, Problem


class Task(NamedTuple):
    """What is to be evaluated. Unlike an objective of the core, it can go to another process."""

    fun: Any
    args: tuple[Any, ...]
    batch: bool
    constraints: list[Any]
    dimension: int

    def objective(self) -> _core.Objective:
        objective = self._unconstrained()
        if not self.constraints:
            return objective
        return objective.constrained(constraint_objectives(self.constraints, self.dimension))

    def _unconstrained(self) -> _core.Objective:
        fun, batch = self.fun, self.batch
        if isinstance(fun, NativeProblem):
            return fun._objective
        if isinstance(fun, Problem):
            fun, batch = fun._fun, batch or fun._batch
        if is_compiled(fun):
            return compiled_objective(fun, self.args, batch)
        if batch:
            return _core.batch_objective(fun, self.args, returns.one_value_each)
        return _core.point_objective(fun, self.args, returns.one_value)


class Variables(NamedTuple):
    """A problem as it was given, with its two boxes as lists of pairs."""

    fun: Any
    bounds: Any
    init_bounds: Any
    names: Sequence[str] | None


def read_variables(fun: Any, bounds: Any, init_bounds: Any) -> Variables:
    box = init_bounds if bounds is None else bounds
    if isinstance(fun, str):
        fun = Formula(fun, box)
    elif bounds is None:
        bounds = getattr(fun, "bounds", None)  # Ours, or another library's, such as ioh's.
    if isinstance(fun, Formula):
        names = fun.variables
    elif isinstance(box, Mapping):
        names = read_names("bounds", box)
    else:
        return Variables(fun, bounds, init_bounds, None)
    return Variables(fun, in_order(bounds, names), in_order(init_bounds, names), names)


def make_task(
    fun: Any, args: Any, batch: Any, constraints: Any, dimension: int, names: Sequence[str] | None
) -> Task:
    args = args if isinstance(args, tuple) else (args,)
    if isinstance(fun, Problem):
        if fun.dimension != dimension:
            raise ValueError(
                f"{fun.name} has {fun.dimension} variables, but the bounds have {dimension}"
            )
        if args and isinstance(fun, NativeProblem):
            raise ValueError(f"{fun.name} is a native problem, which takes no args")
        if isinstance(fun, Formula) and fun._relation:
            raise ValueError(f"{fun.name} is a comparison: pass it in constraints")
    elif not callable(fun) and not is_compiled(fun):
        raise TypeError(f"fun must be a function or a problem, not {checks.brief(fun)}")
    batch = checks.flag("batch", batch)
    return Task(fun, args, batch, read_constraints(constraints, dimension, names), dimension)
