import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from revoada.observers import (
    AdaptiveNeuralObserver,
    EvolutionaryObserver,
    NeuralObserver,
    SwarmObserver,
    System,
)

units = st.floats(-9, 9).map(lambda power: 10**power)
TIMES = np.linspace(0, 6, 121)


def pendulum(a=1.0, b=1.0, c=1.0):
    """With its angle, its speed and its output in these units, and a run of it."""
    system = System(
        ["p", "q"], ["u"], f=["a*q/b", "b*(u - sin(p/a) - 0.2*q/b)"], h="c*(p/a + tanh(p/a))",
        parameters={"a": a, "b": b, "c": c},
    )  # fmt: skip
    return system, system.simulate([0.8 * a, -0.3 * b], "0.2*cos(t)", TIMES)


PLAIN, RUN = pendulum()


@pytest.mark.parametrize(
    ("kind", "error"),
    [
        (SwarmObserver, 1e-4),
        (EvolutionaryObserver, 1e-2),
        (NeuralObserver, 1e-2),
        (AdaptiveNeuralObserver, 0.15),
    ],
)
@settings(max_examples=4)
@given(a=units, b=units, c=units)
def test_estimates_are_the_same_in_any_units(kind, error, a, b, c):
    system, run = pendulum(a, b, c)
    np.testing.assert_allclose(run.x / [a, b], RUN.x, atol=1e-7)
    observer = kind(system, seed=0)
    if kind is NeuralObserver:
        observer.fit(run.x, run.u)
    errors = np.abs(observer.estimate(run.ye, run.u) / [a, b] - RUN.x).max(axis=1)
    assert errors[80:].max() < error
    assert errors[~observer.flags].max() < 0.05


def test_a_cube_that_is_too_small_for_the_units_is_flagged():
    system, run = pendulum(1, 1e6, 1)
    observer = SwarmObserver(system, side=1e-3, generations=5, x0=[0.8, 0], seed=0)
    observer.step(run.ye[0], run.u[0])
    assert observer.flagged


def test_a_stream_may_have_uneven_steps():
    times = np.cumsum(np.random.default_rng(1).uniform(0.005, 0.06, 80))
    run, observer = PLAIN.simulate([0.8, 0], 0, times), SwarmObserver(PLAIN, seed=0)
    steps = np.diff(times, prepend=0)
    found = [observer.step(y, 0, dt=dt) for y, dt in zip(run.y, steps, strict=True)]
    np.testing.assert_allclose(found[4:], run.x[4:], atol=2e-3)


def test_frames_and_series_are_read_by_label():
    ye = pd.DataFrame(RUN.ye, columns=PLAIN.ye_columns)[["y_d1", "y"]]
    u = pd.DataFrame({"note": "text", "u": RUN.u[:, 0]}).sample(frac=1, random_state=0)
    observer = SwarmObserver(PLAIN, x0=pd.Series({"q": -0.3, "p": 0.8}), seed=0)
    np.testing.assert_allclose(observer.estimate(ye, u), RUN.x, atol=1e-4)
    np.testing.assert_allclose(observer.step(ye.loc[120], u.loc[120]), RUN.x[120], atol=1e-4)
    np.testing.assert_allclose(
        PLAIN.observe(pd.DataFrame(RUN.x[:, ::-1], columns=["q", "p"]), u), RUN.ye
    )


def test_a_map_past_the_limit_is_refused():
    x = [f"x{i}" for i in range(12)]
    rates = [f"tanh({x[i - 1]}*{x[i - 5]}) - exp({x[i - 2]})/(2 + {x[i]}**2)" for i in range(12)]
    with pytest.raises(ValueError, match="limit"):
        System(x, f=rates, h="x0")
