"""An ODE together with measurements, and the error between them as a native problem."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from revoada._base import arrays, checks, labels
from revoada._base.arrays import Floats
from revoada._dynamics import experiment as conditions
from revoada._dynamics.equations import Equations
from revoada._dynamics.experiment import Experiment, Jump
from revoada._dynamics.trajectories import Accuracy, Plan
from revoada._model.measured import Measured, check_count, each_of, read_sigma
from revoada._model.parameters import Parameters, for_data_sets, read_ties
from revoada._model.problem import NativeProblem
from revoada._model.ranges import Ranges

SCOUTED_QUANTILE = (
    0.25  # Of random candidates' sizes. Too small costs steps, and too large, accuracy.
)
VECTORS = ("t", "sigma", "initial")  # A list of numbers can be one experiment's.


class Record(NamedTuple):
    """The measurements of one experiment."""

    times: Floats
    outputs: dict[str, Measured]


class Cells(NamedTuple):
    """Measurements by experiment, output and time, and their places in a run's values."""

    stops: dict[str, Any]
    places: np.ndarray
    measured: Floats
    weights: Floats


class Calibration:
    """
    Attributes:
        is_several: Whether the experiments came as a list, even of one.
    """

    def __init__(
        self,
        equations: Equations,
        experiments: list[Experiment],
        records: list[Record],
        parameters: Parameters,
        is_several: bool,
    ) -> None:
        self.equations, self.experiments, self.records = equations, experiments, records
        self.parameters, self.is_several = parameters, is_several
        self.outputs = [x for x in equations.outputs if any(x in each.outputs for each in records)]

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.equations, self.experiments, self.parameters, self.outputs)

    def cells(self, chosen: Sequence[arrays.Flags] | None = None) -> Cells:
        """Of all the rows, or of the chosen ones of each record."""
        samples, places, measured, weights, offset = [], [], [], [], 0
        for k, (times, outputs) in enumerate(self.records):
            rows = {
                name: x.is_known & (chosen[k] if chosen else True) for name, x in outputs.items()
            }
            samples.append(np.unique(times[np.any(list(rows.values()), axis=0)]))
            for name, (values, sigma) in outputs.items():
                first = np.searchsorted(samples[-1], times[rows[name]]) * len(self.outputs)
                places.append(offset + first + self.outputs.index(name))
                measured.append(values[rows[name]])
                weights.append(1 / np.broadcast_to(sigma, values.shape)[rows[name]])
            offset += len(samples[-1]) * len(self.outputs)
        return Cells(self.plan.stops(samples), *map(np.concatenate, (places, measured, weights)))

    @cached_property
    def ranges(self) -> Ranges:
        """Where a bound is missing, the sizes that rates and levels could have stand in."""
        spans = [
            np.diff(np.unique([x.start, *y.times]))
            for x, y in zip(self.experiments, self.records, strict=True)
        ]
        gaps = np.concatenate(spans) if any(map(len, spans)) else np.ones(1)
        heights = [
            np.nanmax(np.abs(x.values), initial=0) or 1.0
            for each in self.records
            for x in each.outputs.values()
        ]
        levels = [1.0, min(heights), max(heights), 1 / max(heights)]
        return Ranges(
            self.parameters.bounds, np.outer([1.0, 1 / gaps.sum(), 1 / gaps.min()], levels)
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name != "plan"}

    def record(self) -> dict[str, Any]:
        return {
            "equations": self.equations.record(),
            "experiments": [each.record() for each in self.experiments],
            "records": [
                {"t": times.tolist(), "outputs": {k: x.record() for k, x in outputs.items()}}
                for times, outputs in self.records
            ],
            "parameters": self.parameters.record(),
            "several": self.is_several,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Calibration":
        records = [
            Record(
                conditions.read_times("t", each["t"]),
                {name: Measured.from_record(x) for name, x in each["outputs"].items()},
            )
            for each in record["records"]
        ]
        return cls(
            Equations.from_record(record["equations"]),
            list(map(Experiment.from_record, record["experiments"])),
            records,
            Parameters.from_record(record["parameters"]),
            bool(record["several"]),
        )


def read_calibration(
    equations: Equations,
    usual_jumps: list[Jump],
    data: Any,
    bounds: Any,
    shared: Any,
    tied: Any,
    interpolation: Any,
    **settings: Any,
) -> Calibration:
    """The `settings` are those of which each experiment may have its own."""
    if not isinstance(bounds, Mapping | None):
        raise TypeError("bounds must be a dict from each parameter to its (low, high)")
    is_several = isinstance(data, list | tuple) and not (data and np.isscalar(data[0]))
    bounds, count = bounds or {}, len(data) if is_several else None
    taken = [*bounds, *equations.parameters]
    lists = {name: each_of(name, x, count, name in VECTORS) for name, x in settings.items()}
    experiments, records, unknown_starts = [], [], {}
    for k, columns in enumerate(each_of("data", data, count)):
        own = {name: each[k] for name, each in lists.items()}
        record, inputs = _read_record(equations, own["t"], columns, own["sigma"], own["inputs"])
        start = conditions.read_start(own["t0"], record.times)
        suffix = "" if count is None else f"[{k}]"
        initial, ranges = conditions.read_initial(equations, own["initial"], taken, suffix)
        inputs = conditions.read_inputs(
            equations, inputs, interpolation, record.times, start, taken
        )
        jumps = conditions.chosen_jumps(
            equations, usual_jumps, own["doses"], own["resets"], start, taken
        )
        experiments.append(Experiment(start, initial, inputs, jumps, {}))
        records.append(record)
        unknown_starts |= ranges

    used = [*equations.parameters, *(x for each in experiments for x in each.parameters(equations))]
    ties = read_ties(tied, used, taken)
    used += [name for tie in ties.values() for name in tie.names]
    names = [x for x in dict.fromkeys(used) if x not in ties and x not in unknown_starts]
    for name in names:
        if name in equations.signals:
            raise ValueError(f"a tie cannot depend on {name!r}")
        if name not in bounds and not all(f"{name}[{k}]" in bounds for k in range(count or 1)):
            known = [*(x for x in bounds if x not in names), *equations.signals]
            raise ValueError(
                f"unknown name {name!r}: it is no state or input, and bounds has no (low, high) "
                f"for it; {checks.suggestion(name, known)}"
            )
    names.sort(key=lambda name: [*bounds, name].index(name))
    ranges, ties, aliases = for_data_sets(names, bounds, ties, shared, count)
    parameters = Parameters(ranges | unknown_starts, ties)
    check_count([x for each in records for x in each.outputs.values()], parameters)
    experiments = [x._replace(aliases=y) for x, y in zip(experiments, aliases, strict=True)]
    return Calibration(equations, experiments, records, parameters, count is not None)


def _read_record(
    equations: Equations, t: Any, data: Any, sigma: Any, inputs: Any
) -> tuple[Record, dict[str, Any]]:
    """And the inputs, with Series in the order of the times."""
    names = list(equations.outputs)
    if labels.is_labelled(data) and data.ndim == 2:  # It may hold other columns, such as the time.
        meant = [x for x in data.columns if str(x).lower() in map(str.lower, names)]
        data = data[meant] if meant else data
    elif not hasattr(data, "keys") or labels.is_labelled(data):
        if len(names) > 1:
            raise TypeError(
                f"data must be a dict of the measured outputs, such as {{{names[0]!r}: values}}"
            )
        data = {names[0]: data}
    if not (data := conditions.by_name("data", data, names, "output")):
        raise ValueError(f"data is empty: it needs at least one of {', '.join(names)}")
    sigmas = read_sigmas(sigma, names, data)
    inputs = conditions.by_name("inputs", inputs, equations.inputs, "input")
    groups = {"data": data, "sigma": sigmas, "inputs": inputs}
    given = {"t": t} | {
        f"{k}[{name!r}]": x for k, each in groups.items() for name, x in each.items()
    }
    given = dict(zip(given, labels.aligned(given, keep=True), strict=True))
    times, outputs = conditions.read_times("t", given["t"]), {}
    for name in data:
        values = arrays.measurements(what := f"data[{name!r}]", given[what], nan_is_gap=True).copy()
        if values.shape != times.shape:
            raise ValueError(f"{what} has shape {values.shape}, but there are {len(times)} times")
        outputs[name] = read_sigma(what := f"sigma[{name!r}]", given[what], values)
    return Record(times, outputs), {name: given[f"inputs[{name!r}]"] for name in inputs}


def read_sigmas(sigma: Any, outputs: Sequence[str], measured: Any) -> dict[str, Any]:
    if not hasattr(sigma, "keys") or (
        labels.is_labelled(sigma) and sigma.ndim == 1 and sigma.index[0] not in outputs
    ):
        return dict.fromkeys(measured, sigma)
    sigmas = conditions.by_name("sigma", sigma, outputs, "output")
    if absent := [name for name in measured if name not in sigmas]:
        raise ValueError(f"sigma has no value for {absent[0]!r}")
    return {name: sigmas[name] for name in measured}


class OdeProblem(NativeProblem):
    """What `ODE.problem` returns: the sum of squares, as a function of the unknowns."""

    _kernel = "ode"

    def __init__(self, calibration: Calibration, accuracy: Accuracy) -> None:
        parameters, plan, cells = calibration.parameters, calibration.plan, calibration.cells()
        checks.whole("the number of unknowns", len(parameters.free), at_least=1)
        self._names = tuple(parameters.free)
        self._describe(f"ODE of {', '.join(calibration.equations.rates)}", parameters.bounds, None)
        scouts = calibration.ranges.draw(np.random.default_rng(0), 64)
        sizes = plan.typical_sizes(cells.stops, accuracy, scouts, SCOUTED_QUANTILE)
        self._given = plan.settings(cells.stops, accuracy, sizes) | {
            "cells": cells.places,
            "measured": cells.measured,
            "weights": cells.weights,
        }
        self._question = [calibration.record(), list(accuracy)]

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of a point's coordinates."""
        return self._names or ()

    def _settings(self) -> dict[str, Any]:
        return self._given

    def _content(self) -> Any:
        return self._question
