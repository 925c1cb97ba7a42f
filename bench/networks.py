"""A perceptron's gradient, and training to the same error, beside scikit-learn."""

import time
import warnings
from functools import partial

import numpy as np
from sklearn.neural_network import MLPRegressor
from statsmodels.datasets import sunspots

import revoada as rv
from timing import nanoseconds_each, print_header, print_row


def sunspot_windows():
    """Ten years to the next, 230 samples, scaled by the largest count."""
    series = sunspots.load_pandas().data.SUNACTIVITY.to_numpy()[:240]
    windows = np.lib.stride_tricks.sliding_window_view(series / series.max(), 11)
    return windows[:, :10].copy(), windows[:, 10].copy()


def peer(hidden, iterations, seed=0):
    settings = {"activation": "tanh", "solver": "lbfgs", "alpha": 0, "tol": 0}
    return MLPRegressor(
        hidden_layer_sizes=(hidden,), max_iter=iterations, random_state=seed, **settings
    )


def gradients():
    X, y = np.split(np.random.default_rng(0).normal(size=(1000, 6)), [4], axis=1)
    X, y = X.copy(), y.copy()
    theirs, network = peer(20, 1).fit(X, y), rv.neural.Perceptron((4, 20, 2), seed=0)
    room = (
        [X, None, None],
        [None, None],
        *([np.empty_like(x) for x in xs] for xs in (theirs.coefs_, theirs.intercepts_)),
    )
    loss, weights = network.loss(X, y), network.weights
    return {
        "peer": lambda _: bool(theirs._backprop(X, y, None, *room)),
        "ours": lambda _: bool(len(loss.gradient(weights))),
    }


def trainings():
    """Ours gets as many epochs as it needs to reach the error of the peer's 200, from each seed."""
    (X, y), epochs = sunspot_windows(), []
    for seed in range(5):
        goal = np.mean((peer(12, 200, seed).fit(X, y).predict(X) - y) ** 2) / y.var()
        curve = rv.neural.MLPRegressor(12, max_iter=5000, random_state=seed).fit(X, y).loss_curve_
        epochs.append(1 + np.flatnonzero(np.array(curve) <= goal)[0])
    return {
        "peer": lambda _: len([peer(12, 200, seed).fit(X, y) for seed in range(5)]),
        "ours": lambda _: len(
            [
                rv.neural.MLPRegressor(12, max_iter=n, random_state=seed).fit(X, y)
                for seed, n in enumerate(epochs)
            ]
        ),
    }


def friedman(rng):
    """His first function (1991), with its usual noise."""
    X = rng.random((3000, 5))
    a, b, c, d, e = X.T
    return X, 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e + rng.normal(
        size=3000
    )


def curved(noise, rng):
    X = rng.normal(size=(3000, 5))
    return X, np.sin(X[:, 0]) + X[:, 1] * X[:, 2] + 0.3 * X[:, 3] ** 2 + rng.normal(0, noise, 3000)


def fixed_iterations(make_data, hidden=20):
    """For each trainer the median milliseconds, and error on 2,000 new samples, over ten draws."""
    figures = []
    for seed in range(100, 110):
        X, y = (
            (x - x.mean(axis=0)) / x.std(axis=0) for x in make_data(np.random.default_rng(seed))
        )
        settings = {"max_iter": 300, "random_state": seed}
        ours = [rv.neural.MLPRegressor(hidden, trainer=x, **settings) for x in ("bfgs", "lbfgs")]
        for model in [peer(hidden, 300, seed), *ours]:
            started = time.perf_counter()
            model.fit(X[:1000], y[:1000])
            seconds = time.perf_counter() - started
            figures += [1000 * seconds, np.sqrt(np.mean((model.predict(X[1000:]) - y[1000:]) ** 2))]
    return np.median(np.reshape(figures, (-1, 3, 2)), axis=0)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_header("Work", "scikit-learn, µs", "Revoada, µs", "Ratio")
    for title, contenders in [
        ("Gradient, 4-20-2, 1,000 samples", gradients()),
        ("Sunspots, 10-12-1, to the same error", trainings()),
    ]:
        theirs, ours = nanoseconds_each(contenders, 7).values()
        print_row(title, f"{theirs / 1000:,.0f}", f"{ours / 1000:,.0f}", f"{theirs / ours:.1f}")

    names = "scikit-learn", "`bfgs`", "`lbfgs`"
    print_header("Data", *(f"{x}: ms, test error" for x in names), "Ratio of `bfgs`", "Of `lbfgs`")
    for title, make_data in {
        "No noise": partial(curved, 0),
        "Little noise": partial(curved, 0.1),
        "Friedman's, noisy": friedman,
    }.items():
        found = fixed_iterations(make_data)
        ratios = (f"{found[0, 0] / x:.1f}" for x in found[1:, 0])
        print_row(title, *(f"{ms:.0f}, {error:.3f}" for ms, error in found), *ratios)
