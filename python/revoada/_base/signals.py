"""Users' signals as arrays with a row per sample."""

from typing import Any

import numpy as np

from revoada._base import arrays, limits
from revoada._base.arrays import Floats

Experiment = tuple[Floats, Floats]  # The inputs and the outputs of one record.


def read_signal(name: str, values: Any, channels: int | None = None) -> Floats:
    array = arrays.finite_floats(name, values)
    if array.ndim == 1:
        array = array.reshape(-1, channels or 1) if array.size == 0 else array[:, None]
    if channels == 0 and array.ndim == 2:  # A model with no input reads only the length.
        return np.empty((len(array), 0))
    if (
        array.ndim != 2
        or array.shape[1] > limits.MODEL_SIGNALS
        or channels not in (None, array.shape[1])
    ):
        wanted = f"at most {limits.MODEL_SIGNALS}" if channels is None else channels
        raise ValueError(
            f"{name} has shape {np.shape(values)}: it needs a row per sample and {wanted} column(s)"
        )
    return np.ascontiguousarray(array)


def read_record(
    u: Any, y: Any, inputs: int | None, outputs: int | None, label: str = ""
) -> Experiment:
    measured = read_signal(f"y{label}", y, outputs)
    driving = read_signal(f"u{label}", np.empty((len(measured), 0)) if u is None else u, inputs)
    if len(driving) != len(measured):
        raise ValueError(f"u{label} has {len(driving)} samples, but y{label} has {len(measured)}")
    if measured.shape[1] == 0 or driving.shape[1] != (inputs or driving.shape[1]):
        raise ValueError(f"u{label} or y{label} has no column")
    return driving, measured


def read_records(
    u: Any, y: Any, inputs: int | None = None, outputs: int | None = None
) -> list[Experiment]:
    if not _is_several(y):
        return [read_record(u, y, inputs, outputs)]
    if u is not None and len(u) != len(y):
        raise ValueError(f"y is a list of {len(y)} records, so u must be one too")
    records = []
    for i, each in enumerate(y):
        records.append(read_record(None if u is None else u[i], each, inputs, outputs, f"[{i}]"))
        inputs, outputs = (signal.shape[1] for signal in records[0])
    return records


def _is_several(y: Any) -> bool:
    """A list of arrays is. So is a list of lists, unless they look like the rows of one table."""
    if not isinstance(y, list | tuple) or not y or np.ndim(y[0]) == 0:
        return False
    return not isinstance(y[0], list | tuple) or np.ndim(y[0]) > 1 or len(y[0]) > len(y)


def output_weights(records: list[Experiment]) -> Floats:
    """One over each output's deviation, so that no output's unit decides the fit."""
    deviations = np.concatenate([y for _, y in records]).std(axis=0)
    return np.asarray(1 / np.where(deviations > 0, deviations, 1.0))
