"""Sums, means, extremes and the like, over any axes."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from revoada._compile import cells
from revoada._compile.primitives import fail_where, typed, unwrapped
from revoada._compile.rules.complex_numbers import is_complex, joined
from revoada._compile.rules.ufuncs import stored_in, truth
from revoada._compile.values import RULES, Array, Selection, as_array, cells_of, rule

_FOLDS: dict[Any, tuple[str, float]] = {
    np.add: ("add", 0),
    np.multiply: ("multiply", 1),
    np.minimum: ("min", np.inf),
    np.maximum: ("max", -np.inf),
    np.logical_and: ("min", 1),
    np.logical_or: ("max", 0),
}


def _axes(array: Array, axis: Any) -> list[int]:
    every = list(range(array.ndim))
    return every if axis is None else sorted(every[k] for k in np.ravel(axis).tolist())


def _whole_and_mask(a: Any, where: Any = True) -> tuple[Array, Any]:
    return (a.whole, a.mask) if type(a) is Selection else (as_array(a), where)


def _reduce(
    ufunc: Any,
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    operation, neutral = _FOLDS[ufunc]
    array, mask = _whole_and_mask(a, where)
    axes = _axes(array, None if type(a) is Selection else axis)
    array = array if dtype is None else array.astype(dtype)
    kind = ufunc.reduce(np.ones(1, array.dtype)).dtype
    array = as_array(truth(array)) if ufunc in (np.logical_and, np.logical_or) else array
    if mask is not True:
        if math.isinf(neutral) and initial is None:
            fail_where(~np.any(mask), ValueError("zero-size array to reduction operation"))
        array = as_array(np.where(mask, array, neutral))
    if kind.kind != "c":
        total = Array(cells.fold(operation, cells_of(array), axes), kind)
    elif ufunc is np.add:
        total = joined(*(Array(cells.fold("add", x.cells, axes)) for x in (array.real, array.imag)))
    else:
        first = np.moveaxis(as_array(array), axes, range(len(axes)))
        total = as_array(functools.reduce(ufunc, first.reshape(-1, *first.shape[len(axes) :])))
    result = np.expand_dims(total, tuple(axes)) if keepdims else unwrapped(total)
    return result if initial is None else ufunc(result, initial)


def _accumulate(ufunc: Any, a: Any, axis: int | None = None, dtype: Any = None) -> Any:
    array = as_array(a) if dtype is None else as_array(a).astype(dtype)
    if ufunc is np.add and is_complex(array):
        return joined(*(_accumulate(ufunc, part, axis) for part in (array.real, array.imag)))
    array, axis = (array.ravel(), 0) if axis is None else (array, axis)
    kind = ufunc.accumulate(np.ones(1, array.dtype)).dtype
    steps = np.moveaxis(array, axis, 0).astype(kind)
    is_long = len(steps) >= cells.SHORTEST_LOOP and cells.wants_loop([steps.real.cells], steps.size)
    if not is_long:
        steps = as_array(list(itertools.accumulate(steps, ufunc)))
    elif ufunc is np.add:
        for place in np.ndindex(steps.shape[1:]):
            steps.cells[:, *place] = cells.running_sum(steps.cells[:, *place])
    else:  # By doubling (Hillis and Steele 1986).
        for shift in (2**k for k in range((len(steps) - 1).bit_length())):
            steps[shift:] = ufunc(steps[:-shift], steps[shift:])
    return np.moveaxis(typed(steps, kind), 0, axis)


def _count(a: Any, axis: Any, keepdims: bool, where: Any) -> Any:
    array, mask = _whole_and_mask(a, where)
    if mask is True:
        return np.int64(math.prod(array.shape[k] for k in _axes(array, axis)))
    axis = None if type(a) is Selection else axis
    return np.sum(np.broadcast_to(mask, array.shape), axis, keepdims=keepdims)


@rule(np.mean)
def mean(
    a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False, where: Any = True
) -> Any:
    total = _reduce(np.add, a, axis, dtype, keepdims=keepdims, where=where)
    return total / _count(a, axis, keepdims, where)


@rule(np.var)
def var(
    a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False, where: Any = True
) -> Any:
    gaps = np.subtract(a, mean(a, axis, keepdims=axis is not None, where=where))
    squares = np.abs(gaps) ** 2 if is_complex(gaps) else gaps * gaps
    total = _reduce(np.add, squares, axis, keepdims=keepdims, where=where)
    return total / np.maximum(_count(a, axis, keepdims, where) - ddof, 0)


@rule(np.std)
def std(*args: Any, **options: Any) -> Any:
    return np.sqrt(var(*args, **options))


@rule(np.average)
def average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return mean(a, axis)
    if np.ndim(weights) < np.ndim(a):
        a, axis = np.moveaxis(a, axis, -1), -1
    return np.sum(np.multiply(a, weights), axis) / np.sum(weights, axis)


@rule(np.ptp)
def ptp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return np.max(a, axis, keepdims=keepdims) - np.min(a, axis, keepdims=keepdims)


def _skipping_nan(reduction: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, *args, **options: reduction(a, *args, where=~np.isnan(a), **options)


def _extreme_skipping_nan(ufunc: Any, a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    missing, options = np.isnan(a), {"axis": axis, "keepdims": keepdims}
    extreme = _reduce(ufunc, np.where(missing, _FOLDS[ufunc][1], a), **options)
    return np.where(np.all(missing, **options), np.nan, extreme)


def _along_first_axis(function: Callable[..., Any], ufunc: Any) -> Callable[..., Any]:
    def method(array: Any, axis: Any = 0, *, out: Any = None, **options: Any) -> Any:
        return stored_in(out, function(ufunc, array, axis, **options))

    return method


_REDUCTIONS: dict[Any, list[Any]] = {
    np.add: [np.sum],
    np.multiply: [np.prod],
    np.minimum: [np.min, np.amin],
    np.maximum: [np.max, np.amax],
    np.logical_and: [np.all],
    np.logical_or: [np.any],
}
for _ufunc, _functions in _REDUCTIONS.items():
    rule(*_functions)(functools.partial(_reduce, _ufunc))
    RULES[_ufunc.reduce] = _along_first_axis(_reduce, _ufunc)
    RULES[_ufunc.accumulate] = _along_first_axis(_accumulate, _ufunc)
RULES.update(
    {
        np.cumsum: functools.partial(_accumulate, np.add),
        np.cumprod: functools.partial(_accumulate, np.multiply),
        np.nanmin: functools.partial(_extreme_skipping_nan, np.minimum),
        np.nanmax: functools.partial(_extreme_skipping_nan, np.maximum),
        np.count_nonzero: lambda a, axis=None, **options: np.sum(
            np.not_equal(a, 0), axis, **options
        ),
        np.allclose: lambda *args, **options: np.all(np.isclose(*args, **options)),
        np.array_equal: lambda a, b: np.shape(a) == np.shape(b) and np.all(np.equal(a, b)),
    }
)
for _name in ("sum", "prod", "mean", "var", "std"):
    RULES[getattr(np, f"nan{_name}")] = _skipping_nan(RULES[getattr(np, _name)])
