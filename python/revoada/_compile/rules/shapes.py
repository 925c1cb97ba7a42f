"""Making arrays, and moving their elements about."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from revoada._compile.primitives import primitive, type_of, typed, unwrapped
from revoada._compile.rules.complex_numbers import is_complex
from revoada._compile.rules.ufuncs import check_precision, truth
from revoada._compile.trace import current
from revoada._compile.values import (
    RULES,
    Array,
    Complex,
    Number,
    Selection,
    as_array,
    call,
    cells_of,
    concrete,
    is_traced,
    rule,
)

_ONE_ARRAY = (
    *("reshape", "ravel", "transpose", "swapaxes", "moveaxis", "squeeze", "expand_dims", "copy"),
    *("flip", "fliplr", "flipud", "rot90", "roll", "tile", "repeat", "delete", "broadcast_to"),
    *("diag", "diagflat", "diagonal", "triu", "tril", "split", "array_split", "hsplit", "vsplit"),
    *("resize", "compress", "matrix_transpose", "take_along_axis"),
)
_MANY_ARRAYS = ("concatenate", "stack", "vstack", "hstack", "dstack", "column_stack", "block")
_EACH_ARGUMENT = ("atleast_1d", "atleast_2d", "atleast_3d", "broadcast_arrays", "meshgrid")
_COPYING_PADS = ("constant", "edge", "wrap", "reflect", "symmetric")


def _leaves(data: Any) -> list[Array]:
    if isinstance(data, list | tuple):
        return [leaf for item in data for leaf in _leaves(item)]
    return [as_array(data)]


def moved(move: Callable[..., Any], *data: Any) -> Any:
    """`move` gets the cells of the data, and must only copy them or add constants."""
    dtype = np.result_type(*{x.dtype for x in _leaves(data)})

    def to_cells(item: Any) -> Any:
        return (
            list(map(to_cells, item)) if isinstance(item, list | tuple) else cells_of(item, dtype)
        )

    def to_arrays(found: Any) -> Any:
        if isinstance(found, list | tuple):
            return type(found)(map(to_arrays, found))
        return (
            Array(found, dtype) if type(found) is np.ndarray else Array(np.array(found), dtype)[()]
        )

    return to_arrays(move(*to_cells(data)))


def _moving(function: Any, count: int | None) -> Callable[..., Any]:
    """Its first `count` arguments are the data."""

    def implementation(*args: Any, dtype: Any = None, **options: Any) -> Any:
        data = args[:count]
        others, options = concrete((args[len(data) :], options))
        result = moved(lambda *cells: function(*cells, *others, **options), *data)
        return result if dtype is None else result.astype(dtype)

    return implementation


for _names, _count in [(_ONE_ARRAY + _MANY_ARRAYS, 1), (("append",), 2), (_EACH_ARGUMENT, None)]:
    for _function in filter(None, (getattr(np, name, None) for name in _names)):
        rule(_function, lists=_function.__name__ in _MANY_ARRAYS)(_moving(_function, _count))
for _function in (
    *(getattr(np.ndarray, name) for name in ("reshape", "transpose", "flatten", "copy")),
    *(np.fft.fftshift, np.fft.ifftshift, np.lib.stride_tricks.sliding_window_view),
):
    RULES[_function] = _moving(_function, 1)


@rule(np.insert)
def insert(arr: Any, obj: Any, values: Any, axis: Any = None) -> Any:
    stored = as_array(values).astype(as_array(arr).dtype)
    return moved(lambda a, b: np.insert(a, concrete(obj), b, axis), arr, stored)


@rule(np.pad)
def pad(array: Any, pad_width: Any, mode: str = "constant", constant_values: Any = 0) -> Any:
    if mode not in _COPYING_PADS:
        current().refuse(f"np.pad cannot be traced in the mode {mode!r}")

    def padded(cells: Any, values: Any) -> Any:
        options = {"constant_values": values} if mode == "constant" else {}
        return np.pad(cells, concrete(pad_width), mode, **options)  # type: ignore[call-overload]

    return moved(padded, array, as_array(constant_values).astype(as_array(array).dtype))


@rule(type(np.r_).__getitem__, type(np.c_).__getitem__)
def indexed_join(joiner: Any, key: Any) -> Any:
    return moved(lambda items: joiner[tuple(items)], key if isinstance(key, tuple) else (key,))


@rule(np.ndarray.astype, getattr(np, "astype", None))
def astype(value: Any, dtype: Any, copy: bool = True) -> Any:
    if type(value) is Selection:
        return Selection(astype(value.whole, dtype), value.mask)
    check_precision(dtype := np.dtype(concrete(dtype)))
    array = as_array(value)
    if dtype.kind != "c" and is_complex(array):
        array = array.real
    if dtype.kind == "b":
        array = as_array(truth(array))
    elif dtype.kind in "iu" and array.dtype.kind == "f":
        array = as_array(primitive("trunc", array))
    if copy or array.dtype != dtype:
        array = Array(cells_of(array, dtype).copy(), dtype)
    return array if type(value) is Array else unwrapped(array)


@rule(np.array)
def array(object: Any, dtype: Any = None, *, copy: Any = True, ndmin: int = 0, **_: Any) -> Any:
    if type(object) is Selection:
        return object
    made = as_array(object)
    if dtype is not None or (copy and made is object):
        made = astype(made, made.dtype if dtype is None else dtype, bool(copy))
    return made if made.ndim >= ndmin else made.reshape((1,) * (ndmin - made.ndim) + made.shape)


@rule(np.asarray, np.asanyarray, np.ascontiguousarray, np.asarray_chkfinite)
def asarray(a: Any, dtype: Any = None, order: Any = None, *, copy: Any = None, **_: Any) -> Any:
    return array(a, dtype, copy=copy)


@rule(np.fromiter, always=True)
def fromiter(iter: Any, dtype: Any, count: int = -1) -> Any:
    return call(np.array, list(iter)[: None if count < 0 else count], dtype)


@rule(np.empty, always=True)
def empty(*args: Any, **options: Any) -> Any:
    return call(np.zeros, *args, **options)


@rule(np.empty_like, always=True)
def empty_like(*args: Any, **options: Any) -> Any:
    return call(np.zeros_like, *args, **options)


def _by_shape_and_type(function: Any, *args: Any, **options: Any) -> Any:
    def blank(value: Any) -> Any:
        if type(value) in (Number, Complex):
            return value.type(0)
        return np.zeros((x := as_array(value)).shape, x.dtype) if is_traced(value) else value

    return call(function, *map(blank, args), **options)


for _function in (
    *(np.zeros_like, np.ones_like, np.shape, np.ndim, np.size, np.isscalar, np.iterable),
    *(np.iscomplexobj, np.isrealobj, np.result_type, np.triu_indices_from, np.diag_indices_from),
):
    RULES[_function] = functools.partial(_by_shape_and_type, _function)


@rule(np.ndim)
def ndim(a: Any) -> int:
    return 0 if type(a) is Number else 1 if type(a) is Selection else int(as_array(a).ndim)


@rule(np.size)
def size(a: Any, axis: int | None = None) -> Any:
    a = a if type(a) is Selection else as_array(a)
    return a.size if axis is None else a.shape[axis]


@rule(getattr)
def attribute(value: Any, name: str) -> Any:
    if type(value) in (Array, Selection):
        current().refuse(f"the attribute {name} of an array cannot be traced")
    return getattr(as_array(value), name)


@rule(np.full)
def full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    made = call(np.zeros, concrete(shape), dtype or type_of(fill_value))
    made[...] = fill_value
    return made


@rule(np.full_like)
def full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    return full(as_array(a).shape, fill_value, dtype or as_array(a).dtype)


@rule(np.ndarray.fill, np.copyto)
def fill(target: Array, value: Any) -> None:
    target[...] = value


@rule(np.fill_diagonal)
def fill_diagonal(a: Array, val: Any) -> None:
    a[np.diag_indices(min(a.shape), a.ndim)] = val


@rule(np.linspace)
def linspace(
    start: Any, stop: Any, num: int = 50, endpoint: bool = True, retstep: bool = False
) -> Any:
    step = np.subtract(stop, start) / max(num - endpoint, 1)
    points = np.arange(num).reshape(-1, *[1] * np.ndim(step)) * step + start
    if endpoint and num > 1:
        points[-1] = stop
    return (points, step) if retstep else points


@rule(np.ndarray.item)
def item(value: Any, *index: int) -> Any:
    array = as_array(value)
    found = array[index] if len(index) > 1 else array.reshape(-1 if index else ())[index]
    return typed(found, type(array.dtype.type(0).item()))


@rule(np.ndarray.tolist)
def tolist(value: Any) -> Any:
    return list(map(tolist, value)) if np.ndim(value) else item(value)


@rule(np.apply_along_axis, always=True)
def apply_along_axis(func1d: Any, axis: int, arr: Any, *args: Any, **options: Any) -> Any:
    rows = np.moveaxis(as_array(arr), axis := axis % np.ndim(arr), -1)
    results = as_array([func1d(row, *args, **options) for row in rows.reshape(-1, rows.shape[-1])])
    results = results.reshape(rows.shape[:-1] + results.shape[1:])
    own = range(rows.ndim - 1, results.ndim)
    return np.moveaxis(results, own, range(axis, axis + len(own)))
