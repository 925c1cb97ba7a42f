"""`minimize` and `maximize`."""

from typing import Any

from numpy.typing import ArrayLike

from revoada import _checks
from revoada._drive import Callback, drive
from revoada._methods.base import Method
from revoada._objective import make_objective, own_bounds
from revoada._plan import make_plan
from revoada._result import Result
from revoada._stopping import Stall


def minimize(
    fun: Any,
    bounds: Any = None,
    *,
    method: str | Method = "auto",
    x0: ArrayLike | None = None,
    init_bounds: Any = None,
    args: tuple[Any, ...] = (),
    batch: bool = False,
    max_evals: int | None = None,
    max_generations: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    stall: Stall | None = None,
    seed: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Find the lowest value of a function, without gradients.

    Args:
        fun: A function of a point, or a problem, which brings its bounds.
        bounds: One (low, high) pair per variable, or `scipy.optimize.Bounds`.
        method: One of `method_names()`, or an options object such as `JDE(population=50)`.
        x0: A point to start from, or one per row.
        init_bounds: The box where the search starts. With it, `bounds` may be infinite or left out.
        args: Further arguments to `fun`.
        batch: Whether `fun` takes a point per row and returns a value for each.
        max_evals: A hard cap on evaluations. With no budget at all, 10,000 per variable.
        max_generations: A budget of generations, the first population included.
        max_time: A budget of seconds.
        target: Stop once a value is this good.
        stall: Stop once the best value no longer improves.
        seed: Repeats a run. If None, one is drawn and recorded in the result.
        callback: Gets the `Result` so far after each generation. It stops the run by returning
            True or raising `StopIteration`.
        progress: Whether to show a progress bar.

    Raises:
        KeyboardInterrupt: On Ctrl-C. Its `result` attribute holds the best so far.
    """
    return _solve(1.0, **locals())


def maximize(
    fun: Any,
    bounds: Any = None,
    *,
    method: str | Method = "auto",
    x0: ArrayLike | None = None,
    init_bounds: Any = None,
    args: tuple[Any, ...] = (),
    batch: bool = False,
    max_evals: int | None = None,
    max_generations: int | None = None,
    max_time: float | None = None,
    target: float | None = None,
    stall: Stall | None = None,
    seed: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Find the highest value of a function. The arguments are those of `minimize`."""
    return _solve(-1.0, **locals())


def _solve(
    sign: float,
    *,
    fun: Any,
    args: Any,
    batch: bool,
    callback: Callback | None,
    progress: bool,
    bounds: Any,
    **plan_arguments: Any,
) -> Result:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {_checks.brief(callback)}")
    plan = make_plan(sign, own_bounds(fun) if bounds is None else bounds, **plan_arguments)
    objective = make_objective(fun, args, batch, plan.domain.dimension)
    return drive(plan, objective if sign > 0 else objective.negated(), callback, progress)
