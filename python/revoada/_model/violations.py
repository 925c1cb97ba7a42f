"""Constraints as objectives of the core, whose value is the g of g(x) <= 0."""

import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from revoada import _core
from revoada._formula.graph import Graph
from revoada._formula.tape import compile_tape
from revoada._model.compiled import compiled_objective
from revoada._model.constraints import Between
from revoada._model.core_function import Band, CoreFunction
from revoada._model.formula import Formula
from revoada._model.problem import NativeProblem
from revoada._model.tolerances import Scale

_LARGEST_TAPED_MATRIX = 20_000  # Past this, NumPy's product is as fast and needs no compiling.

CoreConstraint = tuple[_core.Objective, float, bool]  # With its weight, and whether it guards.


def core_constraints(
    constraints: Sequence[Any], scales: Sequence[Scale], dimension: int
) -> list[CoreConstraint]:
    """Formulas and matrices share one tape, and those that guard share another."""
    graph, found = Graph(), []
    inputs = [str(j) for j in range(dimension)]
    x = [graph.variable(name) for name in inputs]
    violations: dict[bool, list[int]] = {False: [], True: []}
    for index, (item, scale) in enumerate(zip(constraints, scales, strict=True)):
        if isinstance(item, Formula):
            violations[False].append(_formula_violation(graph, x, item, scale))
        elif not isinstance(item, Between):
            native = isinstance(item, NativeProblem)
            objective = item._objective if native else compiled_objective(item, (), batch=False)
            found.append((objective, float(scale.weight[0]), False))
        else:
            for guards, bands in _bands(item, scale):
                if isinstance(item.fun, CoreFunction):
                    found.append((item.fun.violation(bands), 1.0, guards))
                elif callable(item.fun) or np.count_nonzero(item.fun) > _LARGEST_TAPED_MATRIX:
                    violation = _violation_function(f"constraints[{index}]", item, bands)
                    found.append((_core.point_objective(violation, item.args, float), 1.0, guards))
                else:
                    violations[guards] += band_violations(
                        graph, _products(graph, x, item.fun), bands
                    )
    for guards, nodes in violations.items():
        if nodes:
            tape = compile_tape(graph, inputs, [graph.total(nodes)])
            found.append((_core.native_objective("formula", tape), 1.0, guards))
    return found


def _bands(item: Between, scale: Scale) -> Iterator[tuple[bool, list[Band]]]:
    """For the limits that guard and for the others. Each leaves those of the other kind open."""
    slack = np.where(item.lower == item.upper, scale.tolerance, 0)
    guarding = np.array(item.guards or False)
    for guards in np.unique(guarding).tolist():
        lower = np.where(guarding == guards, item.lower - slack, -np.inf)
        upper = np.where(guarding == guards, item.upper + slack, np.inf)
        table = np.column_stack(np.broadcast_arrays(lower, upper, scale.weight))
        yield guards, list(map(tuple, table.tolist()))


def _weighted_excess(graph: Graph, g: int, weight: float) -> int:
    return graph.apply("multiply", graph.apply("max", g, graph.constant(0)), graph.constant(weight))


def _formula_violation(graph: Graph, x: list[int], formula: Formula, scale: Scale) -> int:
    g = graph.insert(formula._graph, formula._root, dict(zip(formula.variables, x, strict=True)))
    if formula._relation == "==":
        g = graph.apply("subtract", graph.apply("abs", g), graph.constant(scale.tolerance[0]))
    violation = _weighted_excess(graph, g, scale.weight[0])
    if formula._relation != "<":
        return violation
    # Where the sides are equal, a strict comparison fails by the least amount there is.
    at_limit = graph.apply(
        "subtract", graph.constant(1), graph.apply("abs", graph.apply("sign", g))
    )
    return graph.apply(
        "add", violation, graph.apply("multiply", at_limit, graph.constant(sys.float_info.min))
    )


def _products(graph: Graph, x: list[int], matrix: Any) -> list[int]:
    return [
        graph.total(graph.apply("multiply", graph.constant(row[j]), x[j]) for j in row.nonzero()[0])
        for row in matrix
    ]


def band_violations(graph: Graph, values: Sequence[int], bands: Sequence[Band]) -> Iterator[int]:
    for value, (lower, upper, weight) in zip(values, itertools.cycle(bands)):
        if lower > -np.inf:
            yield _weighted_excess(
                graph, graph.apply("subtract", graph.constant(lower), value), weight
            )
        if upper < np.inf:
            yield _weighted_excess(
                graph, graph.apply("subtract", value, graph.constant(upper)), weight
            )


def _violation_function(label: str, item: Between, bands: list[Band]) -> Callable[..., float]:
    fun = item.fun if callable(item.fun) else item.fun.dot
    is_plain, first_weight = len(bands) == 1 and bands[0][:2] == (-np.inf, 0), bands[0][2]

    def violation(*arguments: Any) -> float:
        returned = fun(*arguments)
        if is_plain and isinstance(returned, float):
            return first_weight * returned  # The core counts what is not above zero as met.
        values, total = item.values_in(label, returned), 0.0
        if len(bands) not in (1, len(values)):
            raise ValueError(f"{label} returned {len(bands)} values, and then {len(values)}")
        for value, (lower, upper, weight) in zip(values, bands * len(values), strict=False):
            if not lower <= value <= upper:
                total += weight * (lower - value if value < lower else value - upper)
        return total

    return violation
