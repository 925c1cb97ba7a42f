"""The points of a curve fit, as a user gave them."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from revoada._base import arrays, checks, labels
from revoada._base.arrays import Flags, Floats
from revoada._base.extras import require
from revoada._model.measured import Measured, read_sigma


class DataSet:
    """
    Attributes:
        x: A dict or a DataFrame of columns, or an array with an axis over the points.
        parts: The measured values' real part, and their imaginary one if they have any.
        shape: In which the points were given.
    """

    def __init__(self, x: Any, parts: list[Measured], shape: tuple[int, ...]) -> None:
        self.x, self.parts, self.shape = x, parts, shape
        self._count = len(parts[0].values)

    @cached_property
    def axes(self) -> dict[str, Any]:
        """What in `x` has a number for each point. A DataFrame may hold other things too."""
        if hasattr(self.x, "keys"):
            named = {str(name): np.asarray(self.x[name]) for name in self.x}
        elif self.x.ndim == 2:
            rows = self.x if self.x.shape[1] == self._count else self.x.T
            named = {f"x[{k}]": row for k, row in enumerate(rows)}
        else:
            named = {"x": self.x}
        return {
            k: x for k, x in named.items() if x.shape == (self._count,) and x.dtype.kind in "fiubc"
        }

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """Those, with a complex one as its two parts."""
        return {
            name + suffix * np.iscomplexobj(x): np.asarray(part, float)
            for name, x in self.axes.items()
            for suffix, part in zip((".real", ".imag"), arrays.complex_parts(x), strict=False)
        }

    @cached_property
    def has_x(self) -> Flags:
        """Whether a function is shown each point. It is, unless a gap there left the point out."""
        is_lost = ~np.isfinite([np.zeros(self._count), *self.columns.values()]).all(axis=0)
        return np.asarray(~is_lost | self.parts[0].is_known)

    @cached_property
    def _shown(self) -> Any:
        rows, x = self.has_x, self.x
        if rows.all():
            return x
        if isinstance(x, Mapping):
            return {name: y[rows] if name in self.axes else y for name, y in x.items()}
        return x[..., rows] if isinstance(x, np.ndarray) and x.shape[-1] == len(rows) else x[rows]

    def argument(self) -> Any:
        """A copy for a function, which may change it."""
        x = self._shown
        return {k: copy.copy(y) for k, y in x.items()} if isinstance(x, Mapping) else x.copy()

    def stacked(self, column: Floats) -> Floats:
        """In the order of a misfit."""
        rows = [
            x.is_known if len(column) == self._count else x.is_known[self.has_x] for x in self.parts
        ]
        return np.concatenate([column[each] for each in rows])

    @property
    def flat(self) -> tuple[Floats, Floats]:
        """The known values, and their weights."""
        pairs = [np.broadcast_arrays(x.values, 1 / x.sigma) for x in self.parts]
        y, weights = np.hstack(pairs)
        return y[~np.isnan(y)], weights[~np.isnan(y)]

    def record(self) -> dict[str, Any]:
        def listed(value: Any) -> list[Any]:
            return [np.asarray(x, float).tolist() for x in arrays.complex_parts(value)]

        if hasattr(self.x, "keys"):
            numeric = (k for k in self.x if np.asarray(self.x[k]).dtype.kind in "fiubc")
            x: Any = {str(name): listed(self.x[name]) for name in numeric}
        else:
            x = listed(self.x)
        return {
            "x": x,
            "is_frame": labels.is_labelled(self.x),
            "y": [y.record() for y in self.parts],
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "DataSet":
        def array(parts: list[Any]) -> Any:
            return joined([np.array(x, float) for x in parts])

        x, parts = record["x"], list(map(Measured.from_record, record["y"]))
        x = {name: array(each) for name, each in x.items()} if isinstance(x, dict) else array(x)
        if record["is_frame"]:
            x = require("pandas").DataFrame(x)
        return cls(x, parts, parts[0].values.shape)


def joined(parts: Sequence[Floats]) -> Any:
    """Real numbers, or complex ones from their two parts."""
    if len(parts) == 1:
        return parts[0]
    whole = parts[0].astype(complex)
    whole.imag = parts[1]
    return whole


def read_data_set(
    data: Any, y: Any, sigma: Any, names: Sequence[str] | None, omits: bool
) -> DataSet:
    """`names` are the columns that a formula reads; None for a function."""
    columns = _columns_of(data, names)
    given = {"the measured y" if "y" in columns else "y": y, "the sigma": sigma} | columns
    y_name = next(iter(given))
    y, sigma, *values = labels.aligned(given, keep=True)

    def numbers(name: str, value: Any) -> Any:
        try:
            return joined(
                [
                    arrays.measurements(name, x, nan_is_gap=omits).copy()
                    for x in arrays.complex_parts(value)
                ]
            )
        except ValueError as error:
            hint = "; pass missing='omit' to leave such points out" * (" is nan" in str(error))
            raise ValueError(f"{error}{hint}") from None

    y = numbers(y_name, y)
    if y.ndim != 1:
        raise ValueError(f"{y_name} has shape {y.shape}: expected ({y.size},)")
    x: Any = dict(zip(columns, values, strict=True))
    if names is None and labels.is_labelled(data) and data.ndim == 2:
        x = x["x"].copy()  # Which columns the function reads is not known.
        if len(x) != len(y):
            raise ValueError(f"data has {len(x)} rows, but {y_name} has {len(y)}")
    elif names is None and not isinstance(data, Mapping):
        x = numbers("x", x["x"])
    else:
        x = {name: numbers(name, value) for name, value in x.items()}
    for name in names or ():
        if x[name].shape != y.shape:
            raise ValueError(f"{name} has shape {x[name].shape}: expected {y.shape}")
    if not labels.is_labelled(x):
        y[np.isnan(y) | _gaps_in(x, len(y))] = (
            complex(np.nan, np.nan) if np.iscomplexobj(y) else np.nan
        )
    parts, sigmas = arrays.complex_parts(y), arrays.complex_parts(sigma)
    if len(sigmas) > len(parts):
        raise TypeError(f"sigma is complex, but {y_name} is real")
    pairs = zip(sigmas * 2, parts, strict=False)
    return DataSet(x, [read_sigma("sigma", *pair, nan_is_gap=omits) for pair in pairs], y.shape)


def _gaps_in(x: Any, count: int) -> Flags:
    axes = DataSet(x, [Measured(zeros := np.zeros(count), np.ones(()))], (count,)).axes
    return np.asarray(np.isnan([zeros, *axes.values()]).any(axis=0))


def _columns_of(data: Any, names: Sequence[str] | None) -> dict[str, Any]:
    if names is None:
        return dict(data) if isinstance(data, Mapping) else {"x": data}
    if not hasattr(data, "keys"):
        raise TypeError(
            f"data must be a dict of columns, such as {{'x': x}}, not {checks.brief(data)}"
        )
    known = [str(name) for name in data.keys()]  # noqa: SIM118
    return {name: data[checks.choice("column", name, known)] for name in names}


def blank_set(fitted: DataSet, data: Any, sigma: Any, names: Sequence[str] | None) -> DataSet:
    """At other points, which may come in any shape and have gaps."""

    def numbers(name: str, value: Any) -> Any:
        return joined([arrays.floats(name, x) for x in arrays.complex_parts(value)])

    x: Any
    if data is None:
        x, shape = fitted.x, fitted.shape
    elif names is None and labels.is_labelled(data) and data.ndim == 2:
        x, shape = data, (len(data),)
    elif names is None and not hasattr(fitted.x, "keys"):
        x = numbers("x", data)
        is_rows = fitted.x.ndim > 1 and fitted.x.shape[-1] == len(fitted.parts[0].values)
        if fitted.x.ndim == 1:
            x, shape = x.ravel(), x.shape
        elif is_rows and x.ndim and len(x) == len(fitted.x):
            x, shape = x.reshape(len(x), -1), x.shape[1:]
        elif not is_rows and x.shape[1:] == fitted.x.shape[1:]:
            shape = x.shape[:1]
        else:
            raise ValueError(f"x has shape {x.shape}, but the fit's had {fitted.x.shape}")
    else:
        given = _columns_of(data, list(fitted.axes) if names is None else names)
        columns = np.broadcast_arrays(*map(numbers, given, labels.aligned(given, keep=True)))
        x, shape = (
            {k: y.ravel() for k, y in zip(given, columns, strict=True)},
            np.broadcast_shapes(*(y.shape for y in columns)),
        )
        x = x if names else {**fitted.x, **data, **x}
    zeros = np.zeros(int(np.prod(shape)))
    if not labels.is_labelled(x):
        zeros[_gaps_in(x, len(zeros))] = np.nan
    if sigma is not None:
        sigmas = [y if np.ndim(y) == 0 else np.ravel(y) for y in arrays.complex_parts(sigma)] * 2
        parts = [read_sigma("sigma", y, zeros) for y in sigmas[: len(fitted.parts)]]
    else:
        parts = [Measured(zeros, y.sigma if data is None else y.common_sigma) for y in fitted.parts]
    return DataSet(x, parts, shape)
