"""Masks and indices that depend on the variables."""

import math
import operator
from typing import Any

import numpy as np

from revoada._compile.primitives import fail_where, primitive, type_of, typed, unwrapped
from revoada._compile.rules.complex_numbers import is_complex, joined
from revoada._compile.rules.ufuncs import truth, under
from revoada._compile.trace import current
from revoada._compile.values import (
    Array,
    Selection,
    as_array,
    cells_of,
    is_traced,
    refuse_selection,
    rule,
)


@rule(np.nonzero)
def nonzero(a: Any) -> tuple[Selection, ...]:
    mask = as_array(truth(as_array(a)))
    return tuple(Selection(Array(indices), mask) for indices in np.indices(mask.shape))


@rule(np.flatnonzero)
def flatnonzero(a: Any) -> Selection:
    return nonzero(np.ravel(a))[0]


def _as_mask(array: Array, key: tuple[Any, ...]) -> tuple[Any, Array] | None:
    """An index that does not depend on the variables, and the mask over what it gives."""
    traced = [x for x in key if is_traced(x)]
    if all(type(x) is Selection and not is_traced(x.whole) for x in traced):
        return tuple(under(traced[0].mask, x) for x in key), traced[0].mask
    if not any(type_of(x) in (bool, np.bool_) for x in traced):
        return None
    mask = as_array(traced[0])
    everything = tuple(x for k in key for x in ([slice(None)] * mask.ndim if is_traced(k) else [k]))
    if len(traced) > 1:
        refuse_selection()
    before = sum(not isinstance(x, int) for x in key[: [*map(is_traced, key)].index(True)])
    after = array[everything].ndim - mask.ndim - before
    return everything, mask.reshape(mask.shape + (1,) * after)


@rule(operator.getitem)
def getitem(array: Array, key: Any) -> Any:
    key = key if isinstance(key, tuple) else (key,)
    if masked := _as_mask(array, key):
        whole = array[masked[0]].copy()
        if whole.shape != masked[1].shape:
            refuse_selection()
        return Selection(whole, masked[1])
    rows, row = _rows_and_choice(array, key)
    if is_traced(rows):
        choices = (np.where(_before(row == k, rows), rows[k], 0) for k in range(len(rows)))
        return typed(sum(choices), array.type)
    places = _before(row, rows) * rows[0].size + np.arange(rows[0].size).reshape(rows.shape[1:])
    return _looked_up(rows, places)


@rule(operator.setitem)
def setitem(array: Array, key: Any, value: Any) -> None:
    key = key if isinstance(key, tuple) else (key,)
    if masked := _as_mask(array, key):
        index, mask = masked
        array[index] = np.where(mask, under(mask, value), array[index])
        return
    places, row = _rows_and_choice(Array(np.arange(array.size).reshape(array.shape)), key)
    if np.ndim(row):
        current().refuse("it assigns to an array of indices that depend on the variables")
    index = np.unravel_index(places, array.shape)
    array[index] = np.where(_before(np.arange(len(places)) == row, places), value, array[index])


def _before(value: Any, rows: Array) -> Any:
    """With an axis of one for each axis of a row."""
    return as_array(value).reshape(np.shape(value) + (1,) * (rows.ndim - 1))


def _rows_and_choice(array: Array, key: tuple[Any, ...]) -> tuple[Array, Any]:
    """All that the key may give, along a first axis, and the place of what it does give."""
    axes = [k for k, x in enumerate(key) if not isinstance(x, slice)]
    is_leading = axes == list(range(len(axes)))
    if any(key[k] is None or key[k] is ... or (np.ndim(key[k]) and not is_leading) for k in axes):
        current().refuse("this form of index cannot depend on the variables")
    sliced = array[tuple(x if isinstance(x, slice) else slice(None) for x in key)]
    rows, row = np.moveaxis(sliced, axes, range(len(axes))), 0
    for axis in axes:
        index, count = unwrapped(as_array(key[axis])), array.shape[axis]
        fail_where(~((index >= -count) & (index < count)), IndexError("index out of bounds"))
        row = row * count + np.where(index < 0, index + count, index)
    return rows.reshape(math.prod(rows.shape[: len(axes)]), *rows.shape[len(axes) :]), row


def _looked_up(table: Array, places: Any) -> Any:
    if is_complex(table):
        return joined(_looked_up(table.real, places), _looked_up(table.imag, places))
    key = current().graph.keep(cells_of(table))
    return typed(primitive("lookup", places, label=key), table.type)


@rule(np.take)
def take(a: Any, indices: Any, axis: int | None = None) -> Any:
    a = as_array(a)
    return a.ravel()[indices] if axis is None else a[(slice(None),) * (axis % a.ndim) + (indices,)]


@rule(np.add.at)
def add_at(a: Array, indices: Any, b: Any) -> None:
    keys = np.broadcast_arrays(*indices) if isinstance(indices, tuple) else [as_array(indices)]
    terms = np.broadcast_to(as_array(b), np.shape(keys[0]) + a.shape[len(keys) :])
    for place in np.ndindex(np.shape(keys[0])):
        a[tuple(key[place] for key in keys)] += terms[place]
