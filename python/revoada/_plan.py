"""Everything that determines a run, once validated."""

from typing import Any, NamedTuple

from revoada import _core
from revoada._domain import Domain, make_domain
from revoada._methods.base import Method
from revoada._methods.names import resolve_method
from revoada._result import Result, read_result
from revoada._seeds import key_of, resolve_seed
from revoada._stopping import stop_settings


class Plan(NamedTuple):
    domain: Domain
    method: Method
    stop: dict[str, Any]
    seed: int
    sign: float  # -1 when maximizing: the core only minimizes.

    def start(self) -> _core.Run:
        return _core.Run(
            self.domain.settings() | self.stop,
            self.method._kernel,
            self.method._settings(self.domain),
            self.method._sources(),
            key_of(self.seed),
        )

    def result(self, run: _core.Run, stop_reason: str | None = None) -> Result:
        return read_result(run, self.seed, self.sign, stop_reason)


def make_plan(
    sign: float,
    bounds: Any,
    *,
    method: Any,
    x0: Any,
    init_bounds: Any,
    integrality: Any,
    names: Any,
    seed: Any,
    **stop: Any,
) -> Plan:
    domain = make_domain(bounds, init_bounds, x0, integrality, names)
    rules = stop_settings(domain.dimension, sign, **stop)
    return Plan(domain, resolve_method(method), rules, resolve_seed(seed), sign)
