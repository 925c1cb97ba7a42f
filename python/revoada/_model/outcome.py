"""A cost and its constraints from one call, and how the core takes them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from revoada._base import arrays, checks
from revoada._base.arrays import Floats
from revoada._model.returns import one_value, one_value_each


@dataclass(frozen=True, slots=True, eq=False)
class Outcome:
    """What an objective returns when one simulation gives both its value and its constraints.

    With `batch=True`, each field has a row for each candidate.

    Attributes:
        value: What is minimized or maximized.
        constraints: Numbers that must be at most zero.
        equalities: Numbers that must be zero.
    """

    value: Any
    constraints: Any = ()
    equalities: Any = ()


def of_point(returned: Any) -> tuple[list[float], int]:
    """The value, the constraints and the equalities; and how many the last are."""
    if not isinstance(returned, Outcome):
        return [one_value(returned)], 0
    value = returned.value if type(returned.value) is float else one_value(returned.value)
    limits, equalities = (_flat(name, getattr(returned, name)) for name in _FIELDS)
    return [value, *limits, *equalities], len(equalities)


def of_batch(returned: Any, count: int, name: str = "the objective's result") -> tuple[Floats, int]:
    """The same, with a row for each candidate. It takes one outcome, or a list of them."""
    if isinstance(returned, Outcome):
        limits, equalities = (columns(f"Outcome.{x}", getattr(returned, x), count) for x in _FIELDS)
        values = one_value_each(returned.value, count, name)
        return np.column_stack([values, limits, equalities]), equalities.shape[1]
    if not (isinstance(returned, list | tuple) and Outcome in map(type, returned)):
        return one_value_each(returned, count, name)[:, None], 0
    rows = [of_point(x) for x in returned]
    shapes = {(len(numbers), equalities) for numbers, equalities in rows if len(numbers) > 1}
    if len(shapes) > 1:
        raise ValueError(f"in {name}, the outcomes differ in their numbers of constraints")
    width, equality_count = shapes.pop() if shapes else (1, 0)
    one_value_each(np.zeros(len(rows)), count, name)
    # A bare number meets every constraint, as it does when it is returned alone.
    return np.array([x + [0.0] * (width - len(x)) for x, _ in rows]), equality_count


def columns(name: str, given: Any, count: int) -> Floats:
    """Constraints with a row for each of `count` candidates."""
    table = _numbers(name, given)
    if table.size == 0 or table.shape in ((count,), (1, count)):
        return table.reshape(count, table.size // count)
    if table.ndim < 2 or len(table) != count:
        raise ValueError(
            f"{name} has shape {table.shape}, but needs a row for each of the {count} candidates; "
            "np.column_stack joins constraints that way"
        )
    return table.reshape(count, -1)


_FIELDS = ("constraints", "equalities")


def _flat(name: str, given: Any) -> list[float]:
    if isinstance(given, list | tuple):
        if all(isinstance(x, float) for x in given):
            return list(given)
        return [number for part in given for number in _flat(name, part)]
    return list(_numbers(f"Outcome.{name}", given).ravel().tolist())


def _numbers(name: str, given: Any) -> Floats:
    numbers = arrays.floats(name, given)
    if numbers.size and np.asarray(given).dtype == bool:
        raise TypeError(f"{name} is the truth value {checks.brief(given)}: give g, to mean g <= 0")
    return numbers
