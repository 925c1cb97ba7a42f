"""What a fit needs of a model and its data, whether they are a curve or an ODE."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from revoada._base.arrays import Flags, Floats
from revoada._fitting.leads import Axis, Leads
from revoada._fitting.losses import Loss
from revoada._fitting.misfit import Misfit
from revoada._fitting.watch import Watch
from revoada._model.measured import Measured
from revoada._model.parameters import Parameters


class Series(NamedTuple):
    """One output of one data set. A misfit holds the known values of each series in turn."""

    output: str
    label: str  # Tells it from the others of that output.
    axes: dict[str, Floats]
    measured: Measured


class Case(ABC):
    kind: str
    parameters: Parameters
    series: list[Series]

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def misfit(self, theta: Floats) -> Misfit:
        """One that is accurate around this point."""

    def misfit_near(self, theta: Floats, loss: Loss) -> Misfit:
        """Its slopes are accurate there too."""
        return self.misfit(theta).near(theta).but(loss=loss)

    @abstractmethod
    def search(self, loss: Loss, rng: np.random.Generator, watch: Watch) -> Floats:
        """The best minimum, and then some that may be its rivals."""

    @abstractmethod
    def polished(self, misfit: Misfit, theta: Floats) -> Floats:
        """Each row, to the last digits."""

    def is_twin(self, first: Floats, second: Floats) -> bool:
        """Whether two minima of equal value are one answer in two forms."""
        return False

    def doubts(self, misfit: Misfit, theta: Floats) -> Iterator[str]:
        """Those that only this kind of model knows of."""
        yield from ()

    @abstractmethod
    def at(self, data: Any, sigma: Any = None, **conditions: Any) -> "Case":
        """The same model at other points, with blank measurements."""

    @abstractmethod
    def with_parameters(self, parameters: Parameters) -> "Case": ...

    @abstractmethod
    def for_drawing(self) -> "Case":
        """At points that are dense enough for a line, if that can be done."""

    def predicted(self, theta: Floats) -> Floats:
        return self.misfit(theta).values(theta[None])[0]  # type: ignore[no-any-return]

    @abstractmethod
    def arranged(self, each: list[Floats]) -> Any:
        """An array for each series, in the form in which the user gave the data."""

    def initial(self, theta: Floats) -> Any:
        return None

    @abstractmethod
    def record(self) -> dict[str, Any]: ...

    def split(self, flat: Floats) -> list[Floats]:
        """From a misfit's order to an array for each series, with NaN in the gaps."""
        known: list[Flags] = [x.measured.is_known for x in self.series]
        whole = np.full(sum(map(len, known)), np.nan)
        whole[np.concatenate(known)] = flat
        return np.split(whole, np.cumsum([len(x) for x in known])[:-1])

    def pattern(self, residuals: Floats) -> str | None:
        """In words, the first that shows in them."""
        for series, values in zip(self.series, self.split(residuals), strict=True):
            rows = series.measured.is_known
            for name, column in series.axes.items() if rows.any() else ():
                if found := Leads(Axis(column[rows]), values[rows]).pattern(name):
                    which = ", ".join(filter(None, [series.output, series.label]))
                    return found if len(self.series) == 1 else f"in {which}, {found}"
        return None
