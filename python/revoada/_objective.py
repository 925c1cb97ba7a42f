"""From whatever a user passes as `fun` to an objective of the core."""

from typing import Any

from revoada import _checks, _core, _returns
from revoada._problem import NativeProblem, Problem


def own_bounds(fun: Any) -> Any:
    """The bounds that a problem brings: ours, or another library's, such as ioh's."""
    return getattr(fun, "bounds", None)


def make_objective(fun: Any, args: Any, batch: object, dimension: int) -> _core.Objective:
    batch = _checks.flag("batch", batch)
    args = args if isinstance(args, tuple) else (args,)
    if isinstance(fun, Problem):
        if fun.dimension != dimension:
            raise ValueError(
                f"{fun.name} has {fun.dimension} variables, but the bounds have {dimension}"
            )
        if isinstance(fun, NativeProblem):
            if args:
                raise ValueError(f"{fun.name} is a native problem, which takes no args")
            return fun._objective
        fun, batch = fun._fun, batch or fun._batch
    if not callable(fun):
        raise TypeError(f"fun must be a function or a problem, not {_checks.brief(fun)}")
    if batch:
        return _core.batch_objective(fun, args, _returns.one_value_each)
    return _core.point_objective(fun, args, _returns.one_value)
