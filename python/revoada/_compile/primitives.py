"""What the rules are written with: the graph's operations, types, and Python's exceptions."""

from typing import Any

import numpy as np

from revoada._compile import cells as boxed
from revoada._compile.trace import current
from revoada._compile.values import (
    PYTHON_TYPES,
    Array,
    Complex,
    Number,
    Selection,
    as_array,
    call,
    cells_of,
    is_traced,
)

_SCALARS = (Number, int, float, np.number, np.bool_)


def unwrapped(array: Array) -> Any:
    """NumPy gives a number in place of an array with no axes."""
    return array if array.cells.ndim else array[()]


def node_of(value: Any) -> int:
    if type(value) is Number:
        return value.node
    return (
        boxed.nodes_in(cells_of(value))[0] if is_traced(value) else current().graph.constant(value)
    )


def primitive(operation: str, *operands: Any, label: str = "") -> Any:
    """One of the graph's operations, on real numbers and arrays."""
    if all(isinstance(x, _SCALARS) for x in operands):
        trace = current()
        trace.spend(1)
        node = trace.apply_or_fold(operation, *map(node_of, operands), label=label)
        return Number(node) if (value := trace.graph.value(node)) is None else np.float64(value)
    return unwrapped(Array(boxed.elementwise(operation, list(map(cells_of, operands)), label)))


def type_of(value: Any) -> Any:
    """Of the number, or of the array's elements."""
    if isinstance(value, Number | Complex | Array):
        return value.type
    if type(value) in PYTHON_TYPES or isinstance(value, np.generic):
        return type(value)
    return type_of(value.whole if type(value) is Selection else as_array(value))


def typed(value: Any, kind: Any) -> Any:
    """The same values, now said to be of that type."""
    if type(value) is Number:
        return Number(value.node, kind)
    if type(value) is Complex:
        return Complex(value.real, value.imag, kind)
    if isinstance(value, Array | np.ndarray):
        return Array(cells_of(value, np.dtype(kind)), kind)
    return kind(value)


def fail_where(condition: Any, error: Exception) -> None:
    current().fail_where(
        node_of(call(np.any, condition) if np.ndim(condition) else condition), error
    )
