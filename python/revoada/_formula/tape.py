"""From a graph to the code that csrc/formula/tape.cpp runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from revoada import _core
from revoada._formula.graph import OPERATIONS, Graph


def padded(inputs: int) -> int:
    """The registers that so many inputs take, since the core loads them in whole blocks."""
    return -(-inputs // _core.block) * _core.block


def compile_tape(graph: Graph, inputs: Sequence[str], outputs: Sequence[int]) -> dict[str, Any]:
    needed = graph.needed_for(outputs)
    constants = [x for x in needed if graph.nodes[x].operation == "constant"]
    steps = [x for x in needed if graph.nodes[x].operands]

    count = padded(len(inputs))
    registers = {graph.variable(name): column for column, name in enumerate(inputs)}
    registers |= {position: count + i for i, position in enumerate(constants)}
    count += len(constants)

    # A temporary's register is free again after its last use, which keeps the banks in the cache.
    last_use = {operand: step for step in steps for operand in graph.nodes[step].operands}
    last_use |= dict.fromkeys(outputs, -1)
    code = []
    free: list[int] = []
    for step in steps:
        operation, operands, _ = graph.nodes[step]
        a, b = registers[operands[0]], registers[operands[-1]]
        free += {registers[x] for x in operands if last_use[x] == step and graph.nodes[x].operands}
        if not free:
            free, count = [count], count + 1
        registers[step] = free.pop()
        code.append((OPERATIONS.index(operation), registers[step], a, b))

    return {
        "inputs": len(inputs),
        "registers": count,
        "constants": np.array([graph.value(x) for x in constants], float),
        "code": np.array(code, float),
        "outputs": np.array([registers[x] for x in outputs], float),
    }


def compile_mapping(graph: Graph, inputs: Sequence[str], outputs: Sequence[int]) -> _core.Mapping:
    return _core.native_mapping("formula", compile_tape(graph, inputs, outputs))
