"""The list of the forms that `identify` tried."""

from collections.abc import Iterable
from typing import NamedTuple

from revoada._display.tables import Table, Tabular


class Attempt(NamedTuple):
    form: str
    kind: str
    parameters: int
    error: float


class Tried(Tabular, tuple[Attempt, ...]):
    """The best model of each kind, as (form, kind, parameters, error), with the chosen one first.

    The error is the root mean square of a free run on samples that were left out of a fit. For
    several outputs, each is divided by its deviation.
    """

    def __new__(cls, attempts: Iterable[Attempt] = ()) -> "Tried":
        return super().__new__(cls, attempts)

    def _table(self) -> Table:
        return Table(("form", "kind", "parameters", "held-out error"), self)
