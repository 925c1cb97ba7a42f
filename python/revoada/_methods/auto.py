from typing import Any

from revoada._methods.base import Method
from revoada._methods.differential_evolution import JDE


class Auto(Method):
    """The default method. What it runs may improve between releases; it runs jDE."""

    _kernel = JDE._kernel
    sites = JDE.sites

    def _least_population(self) -> int:
        return JDE()._least_population()

    def _default_population(self, dimension: int) -> int:
        return JDE()._default_population(dimension)

    def _kernel_options(self, domain: Any, population: int) -> dict[str, Any]:
        return JDE()._kernel_options(domain, population)
