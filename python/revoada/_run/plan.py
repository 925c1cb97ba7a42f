"""Everything that determines a run, once validated."""

from typing import Any, NamedTuple

from revoada import _core
from revoada._base.seeds import key_of, resolve_seed
from revoada._methods.base import Method
from revoada._methods.names import resolve_method
from revoada._model.domain import Domain
from revoada._model.space import Space
from revoada._run.result import Result, read_result
from revoada._run.stopping import StopRules, core_settings


class Plan(NamedTuple):
    domain: Domain
    method: Method
    stop: dict[str, Any]
    seed: int
    sign: float  # -1 when maximizing: the core only minimizes.
    seed_drawn: bool = False  # Then that of a checkpoint may take its place.
    space: Space | None = None  # If the variables have names.

    def start(self) -> _core.Run:
        return _core.Run(
            self.domain.settings() | core_settings(self.stop),
            self.method._kernel,
            self.method._settings(self.domain),
            self.method._sources(),
            key_of(self.seed),
        )

    def result(self, run: _core.Run, stop_reason: str | None = None) -> Result:
        return read_result(run, self.seed, self.sign, stop_reason, self.space)


def make_plan(
    domain: Domain,
    method: str | Method,
    rules: StopRules,
    seed: int | None,
    sign: float,
    space: Space | None,
) -> Plan:
    stop = rules.settings(domain.dimension, sign)
    return Plan(domain, resolve_method(method), stop, resolve_seed(seed), sign, seed is None, space)
