"""A function that is to be compiled."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from revoada._base.arrays import Floats
from revoada._base.digests import name_of


class Subject(NamedTuple):
    fun: Any
    args: tuple[Any, ...]
    read: Callable[[Any], list[float]]  # Checks what `fun` returned, and gives its values.
    batch: bool = False

    @property
    def name(self) -> str:
        function = self.fun
        while isinstance(function, functools.partial):
            function = function.func
        return name_of(function).rpartition("<locals>.")[-1]

    def values_at(self, point: Floats) -> list[float]:
        return self.read(self.fun((point[None] if self.batch else point).copy(), *self.args))
