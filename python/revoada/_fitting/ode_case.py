"""An ODE and its experiments, as a fit sees them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from revoada._base import arrays, checks
from revoada._base.arrays import Floats
from revoada._dynamics import experiment as conditions
from revoada._dynamics.calibration import VECTORS, Calibration, Record, read_sigmas
from revoada._dynamics.equations import TIME
from revoada._dynamics.experiment import Experiment
from revoada._dynamics.trajectories import Accuracy, failure
from revoada._fitting.case import Case, Series
from revoada._fitting.drawing import dense_points
from revoada._fitting.losses import Loss
from revoada._fitting.misfit import Misfit
from revoada._fitting.multistart import Multistart
from revoada._fitting.ode_misfit import OdeMisfit, OdeRounds, accurate_misfit
from revoada._fitting.watch import Watch
from revoada._formula.graph import Graph
from revoada._formula.tape import compile_mapping
from revoada._model.measured import Measured, each_of, read_sigma
from revoada._model.parameters import Parameters, padded_if_empty

_POLISHING_STEPS = 60
_CONDITIONS = ("initial", "inputs", "doses", "resets", "t0", "interpolation")


class OdeCase(Case):
    kind = "ode"

    def __init__(self, task: Calibration, accuracy: Accuracy) -> None:
        self._task, self._accuracy, self.parameters = task, accuracy, task.parameters
        self.series = [
            Series(name, f"experiment {k}" * task.is_several, {TIME: times}, measured)
            for k, (times, outputs) in enumerate(task.records)
            for name, measured in outputs.items()
        ]

    @property
    def title(self) -> str:
        rates = self._task.equations.rates
        if (first := next(iter(rates.values()))).is_traced:
            return f"The rates of {', '.join(rates)}, by {first.text}"
        return "\n".join(f"{name}' = {rate.text}" for name, rate in rates.items())

    def misfit(self, theta: Floats) -> OdeMisfit:
        return accurate_misfit(self._task, self._accuracy, theta)

    def predicted(self, theta: Floats) -> Floats:
        misfit = self.misfit(theta)
        if np.isnan(values := misfit.values(theta[None])[0]).any() and (
            cause := failure(misfit.trajectories.run(theta[None])[1], self._accuracy)
        ):
            raise ValueError(cause)
        return np.asarray(values)

    def search(self, loss: Loss, rng: np.random.Generator, watch: Watch) -> Floats:
        rounds = OdeRounds(self._task, self._accuracy, loss, rng)

        def leaves_pattern(theta: Floats) -> bool:
            misfit = accurate_misfit(self._task, self._accuracy._replace(tolerance=1e-5), theta)
            return self.pattern(misfit.but(loss=loss).felt(theta)) is not None

        return Multistart(rounds, self._task.ranges, rng, watch).minima(
            leaves_pattern, None, rounds.effort
        )

    def polished(self, misfit: Misfit, theta: Floats) -> Floats:
        tolerance = max(self._accuracy.tolerance, 1e-10)
        return misfit.descend(
            theta, _POLISHING_STEPS, damping=1e-6, tolerance=tolerance, patience=6
        )[0]

    def doubts(self, misfit: Misfit, theta: Floats) -> Iterator[str]:
        finer = self._accuracy._replace(tolerance=max(self._accuracy.tolerance / 30, 1e-13))
        residuals = misfit.residuals(theta[None])[0]
        change = accurate_misfit(self._task, finer, theta).residuals(theta[None])[0] - residuals
        if np.linalg.norm(change) > max(0.01 * np.linalg.norm(residuals), 10 * misfit.negligible):
            yield (
                "the fitted trajectory changes with the integrator's tolerance, as a chaotic one "
                "does; fit a shorter record, or lower the tolerance"
            )

    def at(self, data: Any, sigma: Any = None, **given: Any) -> "OdeCase":
        """All the outputs, at these times and under the fitted conditions or the given ones."""
        task, experiments, records = self._task, [], []
        count = len(task.records) if task.is_several else None
        for name in given:
            checks.choice("argument", name, _CONDITIONS)
        given |= {"t": data, "sigma": sigma}
        lists = {name: each_of(name, x, count, name in VECTORS) for name, x in given.items()}
        for k, (experiment, record) in enumerate(zip(task.experiments, task.records, strict=True)):
            own = {name: each[k] for name, each in lists.items()}
            times = record.times if own["t"] is None else arrays.finite_floats("t", own["t"])
            if times.ndim > 1 or not times.size:
                raise ValueError(f"t has shape {times.shape}: it must be a vector of times")
            experiments.append(self._changed(experiment, times := np.atleast_1d(times), own))
            records.append(Record(times, self._blanks(record, len(times), own)))
        changed = Calibration(
            task.equations, experiments, records, task.parameters, task.is_several
        )
        changed.ranges = task.ranges
        return OdeCase(changed, self._accuracy)

    def _blanks(self, record: Record, count: int, own: Mapping[str, Any]) -> dict[str, Measured]:
        names, zeros = list(self._task.equations.outputs), np.zeros(count)
        blanks = {name: Measured(zeros, np.array(np.nan)) for name in names}
        for name, measured in record.outputs.items():
            blanks[name] = Measured(
                zeros, measured.sigma if own["t"] is None else measured.common_sigma
            )
        if own["sigma"] is not None:
            sigmas = read_sigmas(own["sigma"], names, record.outputs)
            blanks |= {name: read_sigma("sigma", x, zeros) for name, x in sigmas.items()}
        return blanks

    def _changed(self, old: Experiment, times: Floats, own: Mapping[str, Any]) -> Experiment:
        equations, taken = self._task.equations, list(old.aliases)
        start = old.start if own.get("t0") is None else checks.real("t0", own["t0"])
        if times.min() < start:
            raise ValueError(f"t has the time {times.min():g}, before the start at t = {start:g}")
        if own.get("t0") is not None and (start != old.start and "initial" not in own):
            raise ValueError("t0 needs initial, the states at that time")
        states = conditions.by_name("initial", own.get("initial"), equations.rates, "state")
        starts, ranges = conditions.read_initial(
            equations, dict.fromkeys(equations.rates, 0) | states, taken
        )
        if ranges:
            raise ValueError(f"{next(iter(ranges))} needs a number here, not a range")
        signals = conditions.by_name("inputs", own.get("inputs"), equations.inputs, "input")
        if any(np.ndim(x) == 1 for x in signals.values() if not isinstance(x, tuple)):
            conditions.read_times("t", times)
        was_linear = {k: "linear" for k, x in old.inputs.items() if getattr(x, "is_linear", False)}
        kinds, driven = (
            own.get("interpolation", was_linear),
            equations._replace(inputs=tuple(signals)),
        )
        kinds = (
            kinds if isinstance(kinds, str) else {k: x for k, x in kinds.items() if k in signals}
        )
        new = Experiment(
            start,
            old.initial | {name: starts[name] for name in states},
            old.inputs | conditions.read_inputs(driven, signals, kinds, times, start, taken),
            conditions.chosen_jumps(
                equations, old.jumps, own.get("doses"), own.get("resets"), start, taken
            ),
            old.aliases,
        )
        known = {*old.aliases, *self.parameters.names}
        if unknown := [name for name in new.parameters(equations) if name not in known]:
            raise ValueError(f"unknown name {unknown[0]!r}: the fit has no such parameter")
        return new

    def with_parameters(self, parameters: Parameters) -> "OdeCase":
        task = self._task
        parts = task.equations, task.experiments, task.records, parameters, task.is_several
        return OdeCase(Calibration(*parts), self._accuracy)

    def for_drawing(self) -> "OdeCase":
        pairs = zip(self._task.experiments, self._task.records, strict=True)
        times = [dense_points(record.times, experiment.start) for experiment, record in pairs]
        return self.at(times if self._task.is_several else times[0])

    def arranged(self, each: list[Floats]) -> Any:
        values = iter(each)
        return self._one_or_all(
            [{name: next(values) for name in x.outputs} for x in self._task.records]
        )

    def _one_or_all(self, each: list[Any]) -> Any:
        return each if self._task.is_several else each[0]

    def initial(self, theta: Floats) -> Any:
        graph, states = Graph(), list(self._task.equations.rates)
        nodes = self.parameters.nodes(graph)
        roots = [
            x.initial[name].into(graph, x.nodes(nodes))
            for x in self._task.experiments
            for name in states
        ]
        values = compile_mapping(graph, self.parameters.free or [""], roots)(
            padded_if_empty(theta[None])
        )
        rows = values.reshape(-1, len(states)).tolist()
        return self._one_or_all([dict(zip(states, row, strict=True)) for row in rows])

    def record(self) -> dict[str, Any]:
        return self._task.record() | {"accuracy": list(self._accuracy)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "OdeCase":
        return cls(Calibration.from_record(record), Accuracy.read(*record["accuracy"]))
