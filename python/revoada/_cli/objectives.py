"""Objectives and bounds as they are typed on a command line."""

import importlib.util
import itertools
import os
import re
import sys
import traceback
from typing import Any

import revoada as rv
from revoada._base import checks

_IMPORT = re.compile(r"([^:]+):([\w.]+)")
_RANGE = re.compile(r"(?:(?P<name>[^=]+)=)?\s*[(\[]?(?P<low>[^:,]+)[:,](?P<high>[^:,)\]]+)[)\]]?")

_USERS_FILES: set[str] = set()  # Of the modules that objectives were imported from.


def read_objective(text: str, ranges: list[str], dimension: int | None) -> tuple[Any, Any]:
    """The function, and its bounds unless it brings them."""
    bounds = _read_bounds(ranges)
    if text in rv.problems.names():
        fun: Any = rv.problems.get(text, dimension or (len(bounds) if len(bounds) > 1 else None))
    elif match := _IMPORT.fullmatch(text):
        fun = _imported(*match.groups())
    elif not bounds and re.fullmatch(r"[\w.-]+", text):
        raise ValueError(
            f"unknown problem {text!r}; {checks.suggestion(text, rv.problems.names())}"
        )
    else:
        fun = rv.Formula(text, bounds if isinstance(bounds, dict) else None)
    if not bounds and (isinstance(fun, rv.Formula) or not hasattr(fun, "bounds")):
        raise ValueError(f"{text} needs bounds, such as --bounds x=-5:5 or --bounds=-5:5")
    if isinstance(bounds, list) and len(bounds) == 1:
        bounds *= dimension or getattr(fun, "dimension", 1)
    return fun, bounds or None


def _read_bounds(ranges: list[str]) -> Any:
    pairs, names = [], []
    for text in ranges:
        match = _RANGE.fullmatch(text.strip())
        try:
            pairs.append((float(match["low"]), float(match["high"])))  # type: ignore[index]
        except (TypeError, ValueError):
            raise ValueError(f"the bounds {text!r} must be LOW:HIGH or NAME=LOW:HIGH") from None
        names += [match["name"].strip()] if match and match["name"] else []
    if names and len(set(names)) != len(pairs):
        raise ValueError("give every --bounds a name of its own, or none of them a name")
    return dict(zip(names, pairs, strict=True)) if names else pairs


def _imported(module: str, attribute: str) -> Any:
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
