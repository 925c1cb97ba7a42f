"""Exact derivatives, as more nodes of the same graph (reverse mode)."""

import functools
from collections import defaultdict
from collections.abc import Sequence

from revoada._formula.graph import Graph
from revoada._formula.parser import parse

# The partial derivatives of r = operation(a, b). A kink takes the mean of its two slopes.
_PARTIALS = {
    "add": ("1", "1"),
    "subtract": ("1", "-1"),
    "multiply": ("b", "a"),
    "divide": ("1/b", "-r/b"),
    "power": ("b * a**(b - 1)", "r * log(a + (1 - abs(sign(a))))"),  # Zero at a = 0, not NaN.
    "min": ("(1 - sign(a - b))/2", "(1 + sign(a - b))/2"),
    "max": ("(1 + sign(a - b))/2", "(1 - sign(a - b))/2"),
    "atan2": ("b/(a*a + b*b)", "-a/(a*a + b*b)"),
    "negate": ("-1",),
    "abs": ("sign(a)",),
    "sqrt": ("0.5/r",),
    "exp": ("r",),
    "expm1": ("r + 1",),
    "log": ("1/a",),
    "log1p": ("1/(1 + a)",),
    "log2": ("1/(a*log(2))",),
    "log10": ("1/(a*log(10))",),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("1 + r*r",),
    "asin": ("1/sqrt(1 - a*a)",),
    "acos": ("-1/sqrt(1 - a*a)",),
    "atan": ("1/(1 + a*a)",),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("1 - r*r",),
    "erf": ("2/sqrt(pi) * exp(-a*a)",),
}


@functools.cache
def _rule(text: str) -> tuple[Graph, int]:
    graph = Graph()
    return graph, parse(text, graph).root


def gradient(graph: Graph, output: int, variables: Sequence[str]) -> list[int]:
    """The node of d output / d variable, for each variable."""
    terms: dict[int, list[int]] = defaultdict(list, {output: [graph.constant(1)]})
    for position in reversed(graph.needed_for([output])):
        operation, operands, _ = graph.nodes[position]
        if operation not in _PARTIALS or not terms[position]:
            continue
        adjoint = graph.total(terms[position])
        names = dict(zip("ab", operands, strict=False), r=position)
        for operand, text in zip(operands, _PARTIALS[operation], strict=True):
            partial = graph.insert(*_rule(text), names)
            terms[operand].append(graph.apply("multiply", adjoint, partial))
    return [graph.total(terms[graph.variable(name)]) for name in variables]
