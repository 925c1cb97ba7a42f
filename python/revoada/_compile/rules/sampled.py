"""Functions known by samples or coefficients: differences, integrals, tables and polynomials."""

import functools
from typing import Any

import numpy as np

from revoada._base import limits
from revoada._compile.primitives import unwrapped
from revoada._compile.rules.complex_numbers import is_complex, joined
from revoada._compile.trace import current
from revoada._compile.values import (
    RULES,
    Array,
    Selection,
    as_array,
    call,
    concrete,
    is_traced,
    rule,
)


def _along_last(a: Any, axis: int) -> Any:
    return np.moveaxis(as_array(a), axis, -1)


@rule(np.diff)
def diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    x = _along_last(a, axis)
    pieces = [
        _along_last(piece, axis) if np.ndim(piece) else np.broadcast_to(piece, (*x.shape[:-1], 1))
        for piece in (prepend, a, append)
        if piece is not None
    ]
    x = np.concatenate(pieces, -1)
    for _ in range(n):
        x = x[..., 1:] != x[..., :-1] if x.dtype == bool else x[..., 1:] - x[..., :-1]
    return np.moveaxis(x, -1, axis)


RULES[np.ediff1d] = lambda ary: diff(np.ravel(ary))


def _trapezia(y: Any, x: Any, dx: Any, axis: int) -> Any:
    y = _along_last(y, axis)
    if x is not None:
        dx = np.diff(_along_last(x, axis if np.ndim(x) > 1 else 0))
    return dx * (y[..., 1:] + y[..., :-1]) / 2.0


@rule(getattr(np, "trapezoid", None), vars(np).get("trapz"))
def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    return _trapezia(y, x, dx, axis).sum(axis=-1)


def cumulative_trapezoid(
    y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1, initial: Any = None
) -> Any:
    sums = _trapezia(y, x, dx, axis).cumsum(axis=-1)
    return np.moveaxis(sums if initial is None else np.insert(sums, 0, initial, -1), -1, axis)


@rule(np.gradient)
def gradient(f: Any, *spacings: Any, axis: Any = None) -> Any:
    axes = range(np.ndim(f)) if axis is None else np.ravel(axis).tolist()
    slopes = []
    for k, spacing in zip(axes, (spacings or (1.0,)) * len(axes), strict=False):
        y = _along_last(f, k)
        steps = np.diff(spacing) if np.ndim(spacing) else spacing
        chords = np.diff(y) / steps
        if np.ndim(spacing):
            inner = chords[..., 1:] * steps[:-1] + chords[..., :-1] * steps[1:]
            inner = inner / (steps[:-1] + steps[1:])
        else:
            inner = (y[..., 2:] - y[..., :-2]) / (2.0 * spacing)
        slopes.append(
            np.moveaxis(np.concatenate([chords[..., :1], inner, chords[..., -1:]], -1), -1, k)
        )
    return slopes[0] if len(slopes) == 1 else tuple(slopes)


@rule(np.interp)
def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    if type(x) is Selection:
        return Selection(interp(x.whole, xp, fp, left, right), x.mask)
    x, xp, fp = unwrapped(as_array(x)), as_array(xp), as_array(fp) * 1.0
    if is_complex(fp):
        return joined(interp(x, xp, fp.real), interp(x, xp, fp.imag))
    inside = fp[0]
    if len(xp) > 1:
        start, height, slope = piece_at(x, xp, fp[:-1], np.diff(fp) / np.diff(xp))
        inside = np.where(x == xp[-1], fp[-1], slope * (x - start) + height)
    inside = np.where(x < xp[0], fp[0] if left is None else left, inside)
    return np.where(x > xp[-1], fp[-1] if right is None else right, inside)


def piece_at(x: Any, knots: Array, *tables: Array) -> list[Any]:
    """The first knot of the interval that holds x, and the interval's entry in each table."""
    if is_traced(knots) or (is_traced(x) and is_traced(tables)):
        found = [table[0] for table in (knots, *tables)]
        for k in range(1, len(knots) - 1):
            is_past = x >= knots[k]
            found = [
                np.where(is_past, t[k], old) for t, old in zip((knots, *tables), found, strict=True)
            ]
        return found
    index = call(np.searchsorted, knots[1:-1], x, side="right") if len(knots) > 2 else 0
    return [table[index] for table in (knots, *tables)]


@rule(np.polyval)
def polyval(p: Any, x: Any) -> Any:
    x = x if type(x) is Selection else unwrapped(as_array(x))
    first, *others = as_array(p)
    return functools.reduce(lambda y, c: y * x + c, others, first if others else 0 * x + first)


RULES[np.polynomial.polynomial.polyval] = lambda x, c: polyval(as_array(c)[::-1], x)


@rule(np.convolve)
def convolve(a: Any, v: Any, mode: str = "full") -> Any:
    short, long = sorted((as_array(a), as_array(v)), key=len)
    count, margin = len(short), len(short) - 1
    start = {"full": 0, "same": margin // 2, "valid": margin}[mode]
    length = len(long) + {"full": margin, "same": 0, "valid": -margin}[mode]
    windows = call(np.lib.stride_tricks.sliding_window_view, np.pad(long, margin), count)
    return windows[start : start + length] @ short[::-1]


@rule(np.correlate)
def correlate(a: Any, v: Any, mode: str = "valid") -> Any:
    if len(a) < len(v):
        return correlate(v, a, mode)[::-1].conj()
    return convolve(a, as_array(v)[::-1].conj(), mode)


def as_matrix(function: Any, a: Any, *args: Any, axis: int = -1, **options: Any) -> Any:
    """A function that is linear along an axis, through what it makes of the identity."""
    x = _along_last(a, axis)
    if x.shape[-1] > limits.TRACE_TRANSFORM:
        limit = f"the limit of {limits.TRACE_TRANSFORM} samples"
        current().refuse(f"it takes {function.__name__} of more than {limit}")
    matrix = function(np.eye(x.shape[-1]), *concrete(args), **concrete(options))
    return x @ matrix if matrix.ndim == 1 else np.moveaxis(x @ matrix, -1, axis)


for _transform in (np.fft.fft, np.fft.ifft, np.fft.rfft):
    RULES[_transform] = functools.partial(as_matrix, _transform)


@rule(np.cov)
def cov(m: Any, y: Any = None, rowvar: bool = True, *, ddof: int = 1) -> Any:
    tables = (as_array(x) for x in (m, y) if x is not None)
    rows = np.vstack([x if rowvar else x.T for x in tables])
    gaps = rows - rows.mean(axis=1, keepdims=True)
    return np.squeeze(gaps @ gaps.T.conj() / (rows.shape[1] - ddof))


@rule(np.corrcoef)
def corrcoef(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    matrix = cov(x, y, rowvar)
    spread = np.sqrt(np.diag(matrix))
    return np.clip(matrix / spread[:, None] / spread, -1, 1)
