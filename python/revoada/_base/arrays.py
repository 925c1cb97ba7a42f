"""The one door for users' arrays: whatever a user passes as numbers comes in through here."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from revoada._base.checks import brief

Floats = NDArray[np.float64]


def floats(name: str, value: Any) -> Floats:
    """An array of real numbers. It may share memory with `value`."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and all(isinstance(x, numbers.Real) for x in array.flat):
            array = array.astype(np.float64)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {brief(value)}")
    return array.astype(np.float64, copy=False)


def finite_floats(name: str, value: Any) -> Floats:
    array = floats(name, value)
    if not np.isfinite(array).all():
        index = first_true(~np.isfinite(array))
        raise ValueError(f"{element(name, index)} is {array[index]}: it must be finite")
    return array


def table(name: str, value: Any, columns: int | None, *, gaps: bool = False) -> Floats:
    """A row per sample. A vector will do for one column. With `gaps`, values may be missing."""
    array = floats(name, value) if gaps else finite_floats(name, value)
    rows = array[:, None] if array.ndim == 1 and columns in (None, 1) else array
    if rows.ndim != 2 or columns not in (None, rows.shape[1]) or len(rows) == 0:
        wanted = "a row per sample" if columns is None else f"(samples, {columns})"
        raise ValueError(f"{name} has shape {array.shape}: expected {wanted}")
    return rows


def point_rows(name: str, value: Any, columns: int) -> Floats:
    """A row per point. A vector is one point."""
    return table(name, np.atleast_2d(floats(name, value)), columns)


def first_true(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), mask.shape))


def element(name: str, index: tuple[int, ...]) -> str:
    return name + "".join(f"[{i}]" for i in index)
