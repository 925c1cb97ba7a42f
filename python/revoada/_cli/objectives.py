"""Objectives as they are typed on a command line."""

import importlib.util
import itertools
import os
import re
import sys
import traceback
from typing import Any

import revoada as rv
from revoada._base import checks
from revoada._cli.bounds import read_bounds
from revoada._model.space import has_kinds, read_space

_IMPORT = re.compile(r"([^:]+):([\w.]+)")

_USERS_FILES: set[str] = set()  # Of the modules that objectives were imported from.


def read_objective(
    text: str, ranges: list[str], dimension: int | None, objectives: int | None = None
) -> tuple[Any, Any]:
    """The function, and its bounds unless it brings them."""
    bounds, tests = read_bounds(ranges), problem_names()
    if text in tests:
        dimension = dimension or (len(bounds) if len(bounds) > 1 else None)
        fun: Any = rv.problems.get(text, dimension, objectives=objectives)
    elif match := _IMPORT.fullmatch(text):
        fun = imported(*match.groups())
    elif not bounds and re.fullmatch(r"[\w.-]+", text):
        raise ValueError(f"unknown problem {text!r}; {checks.suggestion(text, tests)}")
    elif has_kinds(bounds):
        space = read_space(bounds)
        fun = rv.Formula(text, space.bounds, variables=space.names)
    else:
        fun = rv.Formula(text, bounds if isinstance(bounds, dict) else None)
    if not bounds and (isinstance(fun, rv.Formula) or not hasattr(fun, "bounds")):
        raise ValueError(f"{text} needs bounds, such as --bounds x=-5:5 or --bounds=-5:5")
    if isinstance(bounds, list) and len(bounds) == 1:
        bounds *= dimension or getattr(fun, "dimension", 1)
    return fun, bounds or None


def problem_names() -> list[str]:
    return rv.problems.names() + rv.problems.names(pareto=True)


def imported(module: str, attribute: str) -> Any:
    """From a module's name or a file's path, with the working folder searched first."""
    folder, name = os.path.split(module.removesuffix(".py"))
    sys.path.insert(0, os.path.abspath(folder))
    try:
        if (spec := importlib.util.find_spec(name)) and spec.origin:
            _USERS_FILES.add(spec.origin)
        found: Any = importlib.import_module(name)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise ValueError(f"cannot import {module}:{attribute}: {error}") from error
    return found


def users_traceback(error: BaseException) -> str:
    """From the first line of the user's own code, also if that ran in a worker; or nothing."""
    lines = "".join(traceback.format_exception(error)).splitlines(keepends=True)
    for first, line in enumerate(lines):
        if any(f'File "{path}", line' in line for path in _USERS_FILES):
            frames = itertools.takewhile(lambda x: x.startswith(" "), lines[first:])
            return "".join(["Traceback (most recent call last):\n", *frames])
    return ""
