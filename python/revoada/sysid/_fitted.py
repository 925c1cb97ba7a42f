"""A model with its parameters."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from revoada._base import arrays, checks, labels
from revoada._base.arrays import Floats
from revoada._base.signals import Columns, Experiment, read_record, read_signal
from revoada._display.tables import Table
from revoada._storage.atomic import PathLike
from revoada.sysid import _files
from revoada.sysid._correlations import Correlations, correlations
from revoada.sysid._equation import write_equations
from revoada.sysid._structure import Structure


class DivergenceError(ArithmeticError, ValueError):
    """A model's output left the finite numbers.

    Attributes:
        sample: The index of the first sample that is not finite.
        outputs: The outputs before it.
    """

    sample: int
    outputs: Floats


class FittedNarmax:
    """What `Narmax.fit`, `identify` and `load` return. Signals are in the units of the data."""

    _columns = Columns()

    def __init__(
        self,
        structure: Structure,
        theta: ArrayLike,
        stderr: ArrayLike | None = None,
        rmse: ArrayLike | None = None,
    ) -> None:
        self._structure, count = structure, len(structure.terms)
        self._theta = arrays.finite_floats("theta", theta).copy()
        self._stderr = np.full(count, np.nan) if stderr is None else np.array(stderr, float)
        self._rmse = np.full(structure.outputs, np.nan) if rmse is None else np.array(rmse, float)
        if (self._theta.shape, self._stderr.shape) != ((count,), (count,)):
            raise ValueError(f"theta has shape {self._theta.shape}, but there are {count} terms")
        self._inputs, self._outputs = structure.signal_names()

    def _reading(self, columns: Columns) -> Self:
        self._columns = columns
        return self

    def _by_name(self, name: str, signal: Any) -> Any:
        """A DataFrame's columns go by those that it was fitted to, or else by its own names."""
        fitted, own = (
            (self._columns.inputs, self._inputs)
            if name == "u"
            else (self._columns.outputs, self._outputs)
        )
        given = set(labels.column_names(signal) or ())
        if fitted and (set(fitted) <= given or not set(own) <= given):
            return labels.by_name(name, signal, fitted, expected=True)
        return labels.by_name(name, signal, own or None)

    def _record(self, u: Any, y: Any) -> Experiment:
        sizes = self._structure.inputs, self._structure.outputs
        return read_record(self._by_name("u", u), self._by_name("y", y), *sizes, Columns())

    @property
    def theta(self) -> Floats:
        """The parameters, in the order of `terms`."""
        return self._theta.copy()

    @property
    def stderr(self) -> Floats:
        """Their standard errors, which are too small if the residuals are correlated."""
        return self._stderr.copy()

    @property
    def terms(self) -> tuple[str, ...]:
        return self._structure.term_names()

    @property
    def lag(self) -> int:
        """How many initial outputs a simulation needs."""
        return self._structure.lag

    @property
    def offsets(self) -> tuple[Floats, Floats]:
        """Of the inputs and of the outputs. The terms are products of the signals less these."""
        return np.array(self._structure.u_offsets), np.array(self._structure.y_offsets)

    @property
    def rmse(self) -> Any:
        """The root mean square of the errors that the fit minimized; one for each output."""
        return float(self._rmse[0]) if len(self._rmse) == 1 else self._rmse.copy()

    def named(self, inputs: str | Sequence[str], outputs: str | Sequence[str]) -> Self:
        """The same model, with these names for its signals in equations, plots and files."""
        model = type(self)(self._structure, self._theta, self._stderr, self._rmse)
        names = [[x] if isinstance(x, str) else list(map(str, x)) for x in (inputs, outputs)]
        if list(map(len, names)) != [len(self._inputs), len(self._outputs)]:
            raise ValueError(
                f"it needs {len(self._inputs)} input and {len(self._outputs)} output names"
            )
        model._inputs, model._outputs = names
        return model._reading(self._columns)

    def simulate(self, u: ArrayLike, y_init: ArrayLike = ()) -> Floats:
        """A free run: `len(u)` outputs, which begin with all of `y_init`.

        Raises:
            DivergenceError: If an output overflows or a denominator is zero.
        """
        structure = self._structure
        labels.warn_of_uneven_index("u", u)
        inputs = read_signal("u", self._by_name("u", u), structure.inputs)
        y_init = self._by_name("y_init", y_init)
        known = np.array(arrays.finite_floats("y_init", y_init), ndmin=min(structure.outputs, 2))
        known = read_signal("y_init", known if known.size else [], structure.outputs)
        if not self.lag <= len(known) <= len(inputs):
            raise ValueError(
                f"y_init has {len(known)} samples: it needs at least the model's lag, {self.lag}, "
                f"and at most the {len(inputs)} of u"
            )
        run = structure.simulator.run(
            self._theta, *structure.shifted(inputs, known), len(known), False
        )
        return self._finished(run, known, np.ndim(y_init))

    def predict(self, u: Any, y: ArrayLike, horizon: int = 1) -> Floats:
        """Each output as predicted from the measurements up to `horizon` samples before it.

        The first `lag` are the measured ones, and the next come from a run that starts there.
        """
        structure, lag = self._structure, self.lag
        inputs, measured = self._record(u, y)
        if len(measured) <= lag:
            raise ValueError(f"y has {len(measured)} samples, but the model's lag is {lag}")
        horizon = min(checks.whole("horizon", horizon, at_least=1), len(measured) - lag)
        inputs, outputs = structure.shifted(inputs, measured)
        run = structure.simulator.run(self._theta, inputs, outputs, lag, True)
        if horizon > 1:
            later = structure.simulator.ahead(self._theta, inputs, outputs, outputs - run, horizon)
            early = structure.simulator.run(self._theta, inputs[: -len(later)], outputs, lag, False)
            run = np.concatenate([early, later])
        return self._finished(run, measured[:lag], np.ndim(y))

    def _finished(self, run: Floats, known: Floats, dimensions: int) -> Floats:
        if any(self._structure.y_offsets):
            run += self._structure.y_offsets
            run[: len(known)] = known
        result = run[:, 0] if dimensions < 2 and run.shape[1] == 1 else run
        if not np.isfinite(run).all():
            sample = arrays.first_true(~np.isfinite(run))[0]
            error = DivergenceError(
                f"the model diverges: its output is not finite at sample {sample}"
            )
            error.sample, error.outputs = sample, result[:sample]
            raise error
        return result

    def residual_checks(self, u: Any, y: ArrayLike, lags: int = 20) -> Correlations:
        """Whether the one-step residuals still hold something that the model could explain."""
        inputs, measured = self._record(u, y)
        residuals = (measured - self.predict(inputs, measured))[self.lag :]
        return correlations(self._structure, inputs[self.lag :], residuals, lags)

    def plot(self, u: Any, y: ArrayLike, *, output: int = 0, ax: Any = None) -> Any:
        """Draw one measured output with a free run over it. Returns the Axes."""
        from revoada.plot._signals import draw_free_run

        inputs, measured = self._record(u, y)
        output = checks.whole("output", output, at_most=len(self._outputs) - 1)
        run = self.simulate(inputs, measured[: self.lag])[:, output]
        return draw_free_run(measured[:, output], run, self.lag, self._outputs[output], ax)

    def equation(self, digits: int = 6) -> str:
        """A sensitive model can need more digits to simulate as this one does."""
        digits = checks.whole("digits", digits, at_least=1, at_most=17)
        return write_equations(self._structure, self._theta, self._inputs, self._outputs, digits)

    def table(self, format: str = "text") -> str:
        """The terms with their parameters and standard errors."""
        rows = [
            (self._outputs[term.output] + (", denominator" if term.in_denominator else ""), *row)
            for term, *row in zip(
                self._structure.terms, self.terms, self._theta, self._stderr, strict=True
            )
        ]
        return Table(("output", "term", "parameter", "standard error"), rows).render(format)

    def __str__(self) -> str:
        return self.equation()

    def __repr__(self) -> str:
        return f"<FittedNarmax of {len(self._theta)} terms, lag {self.lag}>"

    def save(self, path: PathLike) -> None:
        """Write it as JSON."""
        figures = {"theta": self._theta, "stderr": self._stderr, "rmse": self._rmse}
        _files.write_model(
            path, self._structure, figures, self._inputs, self._outputs, self._columns
        )

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file of `save`."""
        with _files.read_model(path) as (structure, figures, inputs, outputs, columns):
            return cls(structure, **figures).named(inputs, outputs)._reading(columns)
