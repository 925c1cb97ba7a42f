"""Expressions as a graph in which equal subexpressions are one node."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

BINARY = ("add", "subtract", "multiply", "divide", "power", "min", "max", "atan2")
UNARY = (
    *("negate", "abs", "sign", "floor", "ceil", "round", "sqrt", "exp", "expm1", "log", "log1p"),
    *("log2", "log10"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf"),
)
OPERATIONS = BINARY + UNARY  # In the order of csrc/formula/tape.cpp.

_LARGEST_EXPANDED_POWER = 64


class Node(NamedTuple):
    operation: str  # One of OPERATIONS, "constant" or "variable".
    operands: tuple[int, ...] = ()
    label: str = ""  # A variable's name, or a constant in hexadecimal.


class Graph:
    """A node is known by its position. Operands come earlier, so no walk needs recursion."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._positions: dict[Node, int] = {}

    def _intern(self, node: Node) -> int:
        if node not in self._positions:
            self._positions[node] = len(self.nodes)
            self.nodes.append(node)
        return self._positions[node]

    def constant(self, value: float) -> int:
        return self._intern(Node("constant", label=float(value).hex()))

    def variable(self, name: str) -> int:
        return self._intern(Node("variable", label=name))

    def variables_named(self, names: Iterable[str]) -> list[int]:
        return [self.variable(name) for name in names]

    def value(self, position: int) -> float | None:
        """A constant's value; None for any other node."""
        node = self.nodes[position]
        return float.fromhex(node.label) if node.operation == "constant" else None

    def apply(self, operation: str, *operands: int) -> int:
        last = self.value(operands[-1])
        if operation == "negate" and last is not None:
            return self.constant(-last)
        if operation in ("multiply", "divide") and last == 1:
            return operands[0]
        if operation == "multiply" and self.value(operands[0]) == 1:
            return operands[1]
        if operation == "power" and last == 0.5:
            return self.apply("sqrt", operands[0])
        if operation == "power" and last is not None and _is_small_integer(last):
            return self._whole_power(operands[0], int(last))
        return self._intern(Node(operation, operands))

    def _whole_power(self, base: int, exponent: int) -> int:
        """By squaring: faster and more exact than exp and log."""
        result = one = self.constant(1)
        for bit in f"{abs(exponent):b}":
            result = self.apply("multiply", result, result)
            if bit == "1":
                result = self.apply("multiply", result, base)
        return self.apply("divide", one, result) if exponent < 0 else result

    def total(self, terms: Iterable[int]) -> int:
        result = None
        for term in terms:
            result = term if result is None else self.apply("add", result, term)
        return self.constant(0) if result is None else result

    def products(self, first: Iterable[int], second: Iterable[int]) -> list[int]:
        return [self.apply("multiply", a, b) for a, b in zip(first, second, strict=True)]

    def insert(self, other: "Graph", root: int, names: Mapping[str, int]) -> int:
        """Copy in an expression of another graph, with a node of this one for each variable."""
        copies: dict[int, int] = {}
        for position in other.needed_for([root]):
            node = other.nodes[position]
            if node.operands:
                copies[position] = self.apply(node.operation, *(copies[x] for x in node.operands))
            else:
                is_variable = node.operation == "variable"
                copies[position] = names[node.label] if is_variable else self._intern(node)
        return copies[root]

    def needed_for(self, outputs: Iterable[int]) -> list[int]:
        """The nodes that the outputs depend on, operands first."""
        needed, waiting = set(), list(outputs)
        while waiting:
            position = waiting.pop()
            if position not in needed:
                needed.add(position)
                waiting += self.nodes[position].operands
        return sorted(needed)

    def variables(self, outputs: Iterable[int]) -> list[str]:
        nodes = (self.nodes[position] for position in self.needed_for(outputs))
        return [node.label for node in nodes if node.operation == "variable"]


def _is_small_integer(number: float) -> bool:
    return abs(number) <= _LARGEST_EXPANDED_POWER and number.is_integer()
