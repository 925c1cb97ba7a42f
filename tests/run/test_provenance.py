"""What checkpoints and studies notice about the question that they are asked again."""

import collections
import dataclasses
import datetime
import decimal
import enum
import fractions
import functools
import types

import numpy as np
import pandas as pd
import pytest
import scipy.interpolate
import scipy.sparse
import scipy.stats

import revoada as rv

LINE = [(-5, 5)]
Dose = enum.Enum("Dose", "LOW HIGH")


@dataclasses.dataclass(slots=True)
class Slotted:
    value: object


class Model:
    def __init__(self, centre):
        self.centre, self.calls = centre, 0

    def cost(self, x):
        self.calls += 1
        return abs(x[0] - self.centre)


def ignoring(x, data=None):
    return abs(x[0])


@pytest.fixture(params=["checkpoint", "study"])
def solve(request, tmp_path):
    def solve(fun, args=()):
        if request.param == "checkpoint":
            return rv.minimize(
                fun, LINE, args=args, max_evals=30, seed=0, checkpoint=tmp_path / "a"
            )
        problem = {"fun": fun, "bounds": LINE, "args": args}
        return rv.compare(["de"], {"p": problem}, 1, max_evals=30, workers=1, store=tmp_path / "a")

    return solve


@pytest.mark.parametrize(
    "make",
    [
        lambda k: Slotted({"deep": [Slotted(k)]}),
        lambda k: types.SimpleNamespace(gain=k),
        lambda k: {k, "a"},
        lambda k: collections.deque([k]),
        lambda k: Dose(k),
        lambda k: decimal.Decimal(k),
        lambda k: fractions.Fraction(k, 7),
        lambda k: datetime.date(2025, 1, k),
        lambda k: range(k),
        lambda k: bytearray([k]),
        lambda k: np.ma.array([1, 2, 3], mask=np.arange(3) == k),
        lambda k: np.array(["a", "b", "c"])[[k]],
        lambda k: np.array([k], "datetime64[D]"),
        lambda k: np.array([None, k]),
        lambda k: pd.Series([1.0], index=[k]),
        lambda k: pd.DataFrame({f"column {k}": [1.0]}),
        lambda k: pd.DataFrame({"a": pd.Categorical([f"c{k}"]), "b": pd.array([None], "Int64")}),
        lambda k: scipy.sparse.coo_array(np.eye(3, k=k)),
        lambda k: scipy.interpolate.CubicSpline([0, 1], [0, k]),
        lambda k: scipy.stats.norm(k),
    ],
)
def test_args_are_known_by_content(make, solve):
    solve(ignoring, (make(1),))
    solve(ignoring, (make(1),))
    with pytest.raises(ValueError, match="differ"):
        solve(ignoring, (make(2),))


def test_a_file_that_an_argument_names_is_watched(solve, tmp_path):
    (path := tmp_path / "doses.txt").write_text("1")
    solve(ignoring, (path,))
    path.write_text("2")
    with pytest.warns(RuntimeWarning, match="doses.txt"):
        solve(ignoring, (path,))


def closure(centre):
    return lambda x: abs(x[0] - centre)


def compiled(text, rate=1):
    namespace = {"__name__": "notebook", "RATE": rate}
    exec(f"def helper(x):\n    return {text}\ndef cost(x):\n    return helper(x[0])", namespace)
    return namespace["cost"]


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (closure, "centre"),
        (lambda k: Model(k).cost, "centre"),
        (lambda k: functools.partial(ignoring, data=np.random.default_rng(k)), "generator"),
        (lambda k: compiled(f"x**2 + {k}"), "helper"),
        (lambda k: compiled("RATE * x", k), "RATE"),
        (lambda k: lambda x, centre=k: abs(x[0] - centre), "centre|default"),
    ],
)
def test_a_changed_function_is_named_unless_it_has_a_key(make, named, solve, tmp_path):
    solve(make(1))
    solve(make(1))
    with pytest.warns(RuntimeWarning, match=named):
        solve(make(2))
    (tmp_path / "a").unlink()
    for k in (1, 2):
        solve(rv.Problem(make(k), LINE, key="mine"))


def test_a_counter_that_the_run_advanced_is_no_change(solve):
    model = Model(1)
    for cost in (model.cost, model.cost, Model(1).cost):
        solve(cost)
    assert model.calls == 30


def test_what_has_no_content_to_compare_is_reported(solve):
    solve(functools.partial(ignoring, data=(x for x in "ab")))
    with pytest.warns(RuntimeWarning, match="cannot be recognized"):
        solve(functools.partial(ignoring, data=(x for x in "ab")))
