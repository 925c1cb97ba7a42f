"""The problems of `ioh`, which know their own kind of variable and their direction."""

import functools
from typing import Any

from revoada._base.arrays import Floats
from revoada._base.warn import warn


def _is_kind(fun: Any, name: str) -> bool:
    return any(x.__name__ == name and x.__module__.startswith("ioh") for x in type(fun).__mro__)


def takes_integers(fun: Any) -> bool:
    return hasattr(fun, "meta_data") and _is_kind(fun, "IntegerSingleObjective")


def taking_floats(fun: Any) -> Any:
    return functools.partial(_with_integers, fun) if takes_integers(fun) else fun


def _with_integers(problem: Any, x: Floats) -> Any:
    return problem(x.astype(int).tolist())


def integrality_of(fun: Any, given: Any) -> Any:
    return True if takes_integers(fun) else given


def check_direction(fun: Any, sign: float) -> None:
    kind = getattr(getattr(fun, "meta_data", None), "optimization_type", None)
    if getattr(kind, "name", None) == ("MAX" if sign > 0 else "MIN"):
        meant, done = ("maximized", "minimized") if sign > 0 else ("minimized", "maximized")
        warn(f"{fun.meta_data.name} is meant to be {meant}, but it is being {done}")
