"""Constraints in every accepted form, as objectives whose value is the g of g(x) <= 0."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from revoada import _core
from revoada._base import arrays, checks
from revoada._base.arrays import Floats
from revoada._formula.graph import Graph
from revoada._formula.tape import compile_tape
from revoada._model.compiled import compiled_objective, is_compiled
from revoada._model.formula import INDEXED, Formula, check_names
from revoada._model.problem import NativeProblem

EQUALITY_TOLERANCE = 1e-6
_LARGEST_TAPED_MATRIX = 20_000  # Past this, NumPy's product is as fast and needs no compiling.


class Between(NamedTuple):
    """`lower <= fun(x, *args) <= upper`, for a number or a vector. `fun` may be a matrix."""

    fun: Any
    lower: Floats
    upper: Floats
    args: tuple[Any, ...] = ()


def read_constraints(given: Any, dimension: int, names: Sequence[str] | None) -> list[Any]:
    """Each as a Between, a native problem over all the variables, or a compiled function."""
    single = (
        isinstance(given, str | Mapping) or is_compiled(given) or not isinstance(given, Iterable)
    )
    items = [] if given is None else [given] if single else given
    return [_read(f"constraints[{i}]", item, dimension, names) for i, item in enumerate(items)]


def _read(label: str, item: Any, dimension: int, names: Sequence[str] | None) -> Any:
    if isinstance(item, str | Formula):
        return _over_all_variables(item, dimension, names)
    if isinstance(item, NativeProblem) and item.dimension != dimension:
        raise ValueError(f"{label} has {item.dimension} variables, but the bounds have {dimension}")
    if isinstance(item, NativeProblem) or is_compiled(item):
        return item
    if isinstance(item, Mapping):  # The older form of SciPy, whose inequalities read fun(x) >= 0.
        kind = checks.choice(f"type of {label}", item.get("type"), ("eq", "ineq"))
        upper = 0 if kind == "eq" else np.inf
        return _between(label, item.get("fun"), 0, upper, tuple(item.get("args", ())))
    if not (hasattr(item, "lb") and hasattr(item, "ub")):
        return _between(label, item, -np.inf, 0)
    if hasattr(item, "fun"):
        return _between(label, item.fun, item.lb, item.ub)
    matrix = item.A if hasattr(item, "A") else np.eye(dimension)
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    matrix = np.atleast_2d(arrays.finite_floats(f"{label}.A", dense))
    if matrix.shape[1] != dimension:
        raise ValueError(f"{label} has {matrix.shape[1]} columns for {dimension} variables")
    return _between(label, matrix, item.lb, item.ub)


def _between(label: str, fun: Any, lb: Any, ub: Any, args: tuple[Any, ...] = ()) -> Between:
    if not callable(fun) and not (isinstance(fun, np.ndarray) and fun.ndim == 2):
        raise TypeError(
            f"{label} must be a function, a formula or a SciPy constraint, not {checks.brief(fun)}"
        )
    lower, upper = np.broadcast_arrays(arrays.floats(label, lb), arrays.floats(label, ub))
    if not np.all(lower <= upper):
        raise ValueError(f"{label} has lb {lb} and ub {ub}: lb must not exceed ub")
    slack = np.where(lower == upper, EQUALITY_TOLERANCE, 0)
    return Between(fun, np.ravel(lower - slack), np.ravel(upper + slack), args)


def _over_all_variables(
    item: str | Formula, dimension: int, names: Sequence[str] | None
) -> Formula:
    indexed = [f"x[{j}]" for j in range(dimension)]
    if isinstance(item, str):
        return Formula(item, variables=names if names and "x[" not in item else indexed)
    if all(map(INDEXED.fullmatch, item._places)):
        names = indexed
    elif names is None and item.dimension == dimension:
        names = item.variables
    check_names(item.text, item._places, names or indexed)
    constants = {k: v for k, v in item._constants.items() if k not in (names or ())}
    return Formula(item.text, variables=names, constants=constants)


def constraint_objectives(constraints: Sequence[Any], dimension: int) -> list[_core.Objective]:
    """Formulas and matrices share one tape."""
    graph, objectives, excesses = Graph(), [], []
    inputs = [str(j) for j in range(dimension)]
    x = [graph.variable(name) for name in inputs]
    for index, item in enumerate(constraints):
        if isinstance(item, Formula):
            excesses.append(_formula_excess(graph, x, item))
        elif isinstance(item, NativeProblem):
            objectives.append(item._objective)
        elif not isinstance(item, Between):
            objectives.append(compiled_objective(item, (), batch=False))
        elif callable(item.fun) or np.count_nonzero(item.fun) > _LARGEST_TAPED_MATRIX:
            fun = item.fun if callable(item.fun) else item.fun.dot
            violation = _violation_reader(f"constraints[{index}]", item)
            objectives.append(_core.point_objective(_chained(fun, violation), item.args, float))
        else:
            excesses += _matrix_excesses(graph, x, item)
    if excesses:
        violation_node = graph.total(graph.apply("max", g, graph.constant(0)) for g in excesses)
        tape = compile_tape(graph, inputs, [violation_node])
        objectives.append(_core.native_objective("formula", tape))
    return objectives


def _formula_excess(graph: Graph, x: list[int], formula: Formula) -> int:
    g = graph.insert(formula._graph, formula._root, dict(zip(formula.variables, x, strict=True)))
    if formula._relation != "==":
        return g
    return graph.apply("subtract", graph.apply("abs", g), graph.constant(EQUALITY_TOLERANCE))


def _matrix_excesses(graph: Graph, x: list[int], constraint: Between) -> list[int]:
    excesses = []
    _, lowers, uppers = np.broadcast_arrays(
        constraint.fun[:, 0], constraint.lower, constraint.upper
    )
    for row, lower, upper in zip(constraint.fun, lowers, uppers, strict=True):
        products = (graph.apply("multiply", graph.constant(row[j]), x[j]) for j in row.nonzero()[0])
        total = graph.total(products)
        if lower > -np.inf:
            excesses.append(graph.apply("subtract", graph.constant(lower), total))
        if upper < np.inf:
            excesses.append(graph.apply("subtract", total, graph.constant(upper)))
    return excesses


def _chained(fun: Callable[..., Any], read: Callable[[Any], float]) -> Callable[..., float]:
    return lambda *arguments: read(fun(*arguments))


def _violation_reader(label: str, constraint: Between) -> Callable[[Any], float]:
    limits = list(zip(constraint.lower.tolist(), constraint.upper.tolist(), strict=True))

    def read(returned: Any) -> float:
        if isinstance(returned, float):
            values = [float(returned)]
        else:
            values = arrays.floats(f"the result of {label}", returned).ravel().tolist()
            if np.asarray(returned).dtype == bool:
                raise TypeError(f"{label} returned a truth value: return g, to mean g <= 0")
        if len(limits) not in (1, len(values)):
            raise ValueError(f"{label} returned {len(values)} values for {len(limits)} limits")
        total = 0.0
        for value, (lower, upper) in zip(values, limits * len(values), strict=False):
            if not lower <= value <= upper:
                total += lower - value if value < lower else value - upper
        return total

    return read
